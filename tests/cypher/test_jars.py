import hashlib
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from laneflow.cypher.server import jars
from laneflow.planner.errors import DatabaseError
from laneflow.planner.progress import silent

CONTENT = b"not really a jar" * 100
JAR = jars.Jar(hashlib.sha256(CONTENT).hexdigest(), len(CONTENT), "org/example/a/1/a-1.jar")


class Queue(list):
    def __init__(self):
        self.asked, self.retry_after = [], None


@pytest.fixture
def answers(monkeypatch, tmp_path):
    """What a mirror on loopback will answer, in turn: a status, or the bytes that it sends before hanging up."""
    queued = Queue()

    class Mirror(BaseHTTPRequestHandler):
        def do_GET(self):
            queued.asked.append((time.monotonic(), self.headers["User-Agent"]))
            answer = queued.pop(0) if self.path == f"/maven/{JAR.path}" else 404
            self.send_response(answer if isinstance(answer, int) else 200)
            self.send_header("Content-Length", str(len(CONTENT)))
            if queued.retry_after:
                self.send_header("Retry-After", queued.retry_after)
            self.end_headers()
            self.wfile.write(CONTENT if isinstance(answer, int) else answer)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Mirror) as mirror:
        threading.Thread(target=mirror.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("LANEFLOW_CACHE", str(tmp_path))
        monkeypatch.setenv("LANEFLOW_MAVEN_MIRROR", f"http://me:secret@127.0.0.1:{mirror.server_port}/maven/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(jars, "RETRY_SECONDS", 0)
        yield queued
        mirror.shutdown()


def cached():
    return {path.name: path.read_bytes() for path in jars.folder().glob("*.jar*")}


def test_a_jar_is_fetched_once_and_again_if_it_is_damaged(answers):
    answers.append(CONTENT)
    jars.fetch([JAR], silent)
    jars.fetch([JAR], silent)
    (jars.folder() / JAR.name).write_bytes(CONTENT[::-1])
    answers.append(CONTENT)
    jars.fetch([JAR], silent)
    assert (cached(), answers) == ({JAR.name: CONTENT}, [])


def test_an_interrupted_download_mends_itself(answers):
    jars.folder().mkdir()
    (jars.folder() / f"{JAR.name}.part").write_bytes(CONTENT[:7])
    answers += [CONTENT[:50], 503, CONTENT]
    jars.fetch([JAR], silent)
    assert cached() == {JAR.name: CONTENT}


@pytest.mark.parametrize(
    ("answer", "cause"), [(CONTENT[::-1], "pinned checksum"), (404, "status 404"), (b"", "did not answer in full")]
)
def test_a_failed_download_says_what_to_do_and_keeps_nothing(answers, answer, cause):
    answers += [answer] * jars.ATTEMPTS
    with pytest.raises(DatabaseError, match=f"{cause}.*LANEFLOW_MAVEN_MIRROR") as raised:
        jars.fetch([JAR], silent)
    assert "secret" not in str(raised.value)
    assert cached() == {}


def test_the_repository_is_told_our_name_and_given_the_wait_that_it_asks_for(answers):
    answers += [429, CONTENT]
    answers.retry_after, lines = "2", []
    jars.fetch([JAR], lines.append)
    (first, name), (second, _) = answers.asked
    assert second - first >= 2
    assert name.startswith("Laneflow/")
    assert any("busy, so waiting" in line for line in lines)


def test_a_long_wait_is_neither_cut_short_nor_sat_out(answers):
    answers += [429, CONTENT]
    answers.retry_after = "3600"
    with pytest.raises(DatabaseError, match="status 429, and asks for a wait of 60 min"):
        jars.fetch([JAR], silent)
    assert len(answers.asked) == 1


def test_ctrl_c_ends_a_wait(answers):
    def press(line):
        if "waiting" in line:
            raise KeyboardInterrupt

    answers += [429, CONTENT]
    with pytest.raises(KeyboardInterrupt):
        jars.fetch([JAR], press)
    assert (len(answers.asked), cached()) == (1, {})


def test_an_untrusted_certificate_is_named(answers, untrusted_server, monkeypatch):
    monkeypatch.setenv("LANEFLOW_MAVEN_MIRROR", untrusted_server)
    with pytest.raises(DatabaseError, match=r"does not trust \(self.signed certificate\).*REQUESTS_CA_BUNDLE"):
        jars.fetch([JAR], silent)


def test_the_pinned_jars_are_this_version_and_can_share_a_folder():
    names = [jar.name for jar in jars.pinned(browser=True)]
    assert f"neo4j-{jars.NEO4J_VERSION}.jar" in names
    assert len(set(names)) == len(names) == len(jars.pinned()) + 1
