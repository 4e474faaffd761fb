"""A session's files, and archives: nothing that a client sends lands outside its session's folder."""

import io
import tarfile
import zipfile
import zlib

import grpc
import pytest
from pyspark.sql.connect import proto

from tests.support.commands import firesteel, wait_for
from tests.support.servers import firesteel_server

Request = proto.AddArtifactsRequest


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return tmp_path_factory.mktemp("server")


@pytest.fixture(scope="module")
def server(root):
    with firesteel_server(settings={"spark.local.dir": str(root / "scratch")}) as server:
        yield server


@pytest.fixture
def session(server, root):
    with server.session() as session:
        yield session
    wait_for(lambda: not list(root.rglob("session-*")), "the session's folder to go")
    assert not files_under(root)


def files_under(root):
    return {
        "/".join(path.relative_to(root).parts[3:]): path.read_bytes()
        for path in root.rglob("*")
        if path.is_file() and not path.is_symlink()
    }


def chunk(data):
    return Request.ArtifactChunk(data=data, crc=zlib.crc32(data))


def send(session, *payloads):
    client = session.client
    ids = {"session_id": client._session_id, "user_context": {"user_id": client._user_id}}
    return client._stub.AddArtifacts(iter([Request(**ids, **payload) for payload in payloads]))


def upload(session, name, data=b"text"):
    return send(session, {"batch": {"artifacts": [{"name": name, "data": chunk(data)}]}})


def zipped(entries):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in entries.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(*entries, mode="w:gz"):
    """Each is a name with its bytes, or with a kind of link and its target."""
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode=mode) as archive:
        for name, content, *target in entries:
            entry = tarfile.TarInfo(name)
            if target:
                entry.type, entry.linkname = content, target[0]
            else:
                entry.size = len(content)
            archive.addfile(entry, None if target else io.BytesIO(content))
    return buffer.getvalue()


def test_stock_pyspark_uploads_files_modules_and_archives(session, root, tmp_path):
    large = bytes(range(256)) * 1000
    contents = {
        "large é.bin": large,
        "empty": b"",
        "module.py": b"x = 1",
        "a.zip": zipped({"d/": b"", "d/one": b"1"}),
        "b.tgz": tarred(("./d/two", large), ("python", tarfile.SYMTYPE, "/usr/bin/python3")),
    }
    for name, data in contents.items():
        (tmp_path / name).write_bytes(data)
    session.addArtifacts(str(tmp_path / "large é.bin"), str(tmp_path / "empty"), file=True)
    session.addArtifact(str(tmp_path / "module.py"), pyfile=True)
    session.addArtifacts(str(tmp_path / "a.zip"), f"{tmp_path}/b.tgz#env", archive=True)
    assert files_under(root) == {
        "files/large é.bin": large,
        "files/empty": b"",
        "pyfiles/module.py": b"x = 1",
        "archives/a.zip/d/one": b"1",
        "archives/env/d/two": large,
    }


def test_a_file_belongs_to_its_session_and_is_never_replaced(server, session, root):
    def has(session, name):
        client = session.client
        request = proto.ArtifactStatusesRequest(
            session_id=client._session_id, user_context={"user_id": client._user_id}, names=[name]
        )
        return client._stub.ArtifactStatus(request).statuses[name].exists

    upload(session, "files/a", b"mine")
    upload(session, "files/a", b"mine")
    for other_bytes in (b"ours", b"longer"):
        with pytest.raises(grpc.RpcError, match="ARTIFACT_ALREADY_EXISTS"):
            upload(session, "files/a", other_bytes)
    with server.session() as other:
        assert (has(session, "files/a"), has(other, "files/a")) == (True, False)
        upload(other, "files/a", b"theirs")
        assert sorted(path.read_bytes() for path in root.rglob("a")) == [b"mine", b"theirs"]


@pytest.mark.parametrize(
    "name",
    [
        *("files/../../out", "files//tmp/out", "/files/out", "../out", "files/..", "files/", "files/a\0b"),
        *("files/..\\out", "archives/a.zip#../../out", "archives/../a.zip#env", "files/" + "x" * 256),
    ],
    ids=lambda name: repr(name[:30]),
)
def test_a_name_cannot_lead_outside(session, root, name):
    with pytest.raises(grpc.RpcError, match="INVALID_ARTIFACT"):
        upload(session, name, zipped({"a": b"1"}))
    assert not files_under(root)


def test_an_archive_cannot_write_outside(session, root):
    victim = root / "victim"
    victim.write_bytes(b"untouched")
    hostile = {
        "up.zip": zipped({"fine": b"", "../../../../../victim": b"x"}),
        "back.zip": zipped({"..\\..\\victim": b"x"}),
        "absolute.zip": zipped({str(victim): b"x"}),
        "up.tgz": tarred(("../../../../../victim", b"x")),
        "absolute.tgz": tarred((str(victim), b"x")),
        "through.tgz": tarred(("link", tarfile.SYMTYPE, str(root)), ("link/victim", b"x")),
        "below.tgz": tarred(("link", tarfile.SYMTYPE, str(root)), ("link/new/file", b"x")),
        "hard.tgz": tarred(("link", tarfile.LNKTYPE, str(victim)), ("link", b"x")),
        "deep.tgz": tarred(("d/" * 101 + "file", b"x")),
        "header.tgz": tarred(("x" * 2**21, b"x")),
        "broken.zip": b"PK not really",
    }
    for name, data in hostile.items():
        with pytest.raises(grpc.RpcError, match="INVALID_ARTIFACT"):
            upload(session, f"archives/{name}", data)
    assert list(files_under(root).values()) == [b"untouched"]
    assert sorted(path.name for path in root.iterdir()) == ["scratch", "victim"]

    # A file that follows a link of its name takes the link's place.
    upload(session, "archives/a.tar", tarred(("a", tarfile.SYMTYPE, str(victim)), ("a", b"x"), mode="w"))
    assert victim.read_bytes() == b"untouched"
    victim.unlink()


def test_an_upload_is_whole_and_within_the_quota_or_leaves_nothing(session, root):
    def begin(length, data):
        return {"begin_chunk": {"name": "files/a", "total_bytes": length, "initial_chunk": chunk(data)}}

    bomb = tarfile.TarInfo("zeros")
    bomb.size = 2**31
    for cause, payloads in {
        "limit is 1024 MiB": [begin(2**30 + 1, b"1")],
        "shorter than declared": [begin(3, b"1"), {"chunk": chunk(b"2")}],
        "longer than declared": [begin(3, b"1"), {"chunk": chunk(b"234")}],
        "checksum": [begin(2, b"1"), {"chunk": {"data": b"2", "crc": 1}}],
        "once unpacked": [
            {"batch": {"artifacts": [{"name": "archives/a.tar", "data": chunk(bomb.tobuf())}]}}
        ],
    }.items():
        with pytest.raises(grpc.RpcError, match=cause):
            send(session, *payloads)
    assert not files_under(root)
    assert session.range(3).count() == 3


def test_a_local_program_finds_its_files_and_archives_through_spark_files(tmp_path):
    (tmp_path / "notes.txt").write_text("plain")
    (tmp_path / "bundle.ZIP").write_bytes(zipped({"d/inner.txt": b"packed"}))
    (tmp_path / "app.py").write_text(
        "from pyspark import SparkFiles\n"
        "print([open(SparkFiles.get(name)).read() for name in ('notes.txt', 'alias', 'env/d/inner.txt')])"
    )
    flags = ["--files", "notes.txt,notes.txt#alias", "--archives", "bundle.ZIP#env"]
    assert firesteel("submit", *flags, "app.py", cwd=tmp_path).stdout == "['plain', 'plain', 'packed']\n"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["app.py", "bundle.ZIP", "notes.txt"]
