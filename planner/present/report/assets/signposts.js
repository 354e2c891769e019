// A signposted plan's sectors and posts.
"use strict";

const SECTOR_TINTS = ["#4e79a7", "#f28e2b", "#59a14f", "#b07aa1", "#e15759", "#76b7b2", "#edc948", "#9c755f"];

class Signposts {
  constructor(scene) {
    Object.assign(this, { scene, plan: scene.plan, settings: scene.settings });
  }

  drawSectors() {
    const { scene, plan } = this;
    for (const sector of this.settings.sectors && !scene.queues.simulation ? plan.sectors : []) {
      scene.ground.fill(scene.rings(sector), `${SECTOR_TINTS[sector.tint % SECTOR_TINTS.length]}38`);
      scene.ground.stroke(scene.rings(sector), `${INK}70`, 1);
    }
  }

  /** From afar, only the splits and crossings, since the other posts would bury the corridors. */
  shown() {
    const { scene, plan } = this;
    const posts = plan.posts.map((post, number) => ({ post, number, at: scene.marks.pixel(plan.point(post.junction)) }));
    const inView = this.settings.posts && scene.queues.simulation?.guided !== false ? posts.filter(({ at }) => scene.marks.inView(at)) : [];
    return inView.filter(({ post }) => inView.length <= 60 || ["split", "crossing"].includes(post.kind));
  }

  drawPosts() {
    const { marks } = this.scene;
    const posts = this.shown();
    for (const { at } of posts) marks.symbol(at, 4.5, colour("post"), { corners: 5, turn: -Math.PI / 2 });
    for (const { at, number } of posts.length <= 60 ? posts : []) {
      marks.label(`P${number + 1}`, at, 7, { colour: colour("post"), size: 10 });
    }
  }

  targetAt([x, y]) {
    const hit = this.shown().find(({ at }) => Math.hypot(at[0] - x, at[1] - y) <= 6);
    return hit && `post ${hit.number}`;
  }
}
