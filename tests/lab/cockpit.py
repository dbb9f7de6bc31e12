"""A client that speaks Cockpit's protocol, as its login page and shell do."""

import base64
import hmac
import http.client
import itertools
import json
import ssl
import time
from dataclasses import dataclass

import websocket

from .hosts import PASSWORD

SUPERUSER = "cockpit.Superuser"
PATIENCE = 180  # seconds for one answer


@dataclass
class Login:
    port: int
    status: int
    reason: str
    headers: http.client.HTTPMessage

    @property
    def prompt(self):
        """The id and the text of an X-Conversation prompt."""
        _scheme, conversation, text = self.headers["WWW-Authenticate"].split()
        return conversation, base64.b64decode(text).decode()

    @property
    def is_prompt(self):
        return self.headers.get("WWW-Authenticate", "").startswith("X-Conversation")

    def answer(self, text, **options):
        return authorize(self.port, f"X-Conversation {self.prompt[0]} {_encoded(text)}", **options)

    def session(self):
        assert self.status == 200, f"{self.status} {self.reason}"
        return Session(self.port, self.headers["Set-Cookie"].partition(";")[0], "/cockpit")


def authorize(port, authorization, superuser="none", path="/cockpit", certificate=None):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE  # a lab host signs its own certificate
    if certificate:
        context.load_cert_chain(certificate)
    connection = http.client.HTTPSConnection("127.0.0.1", port, context=context, timeout=PATIENCE)
    try:
        headers = {"X-Superuser": superuser, **({"Authorization": authorization} if authorization else {})}
        connection.request("GET", f"{path}/login", headers=headers)
        response = connection.getresponse()
        return Login(port, response.status, response.reason, response.headers)
    finally:
        connection.close()


def login(port, user, password=PASSWORD, **options):
    return authorize(port, f"Basic {_encoded(f'{user}:{password}')}", **options)


def code(secret, step=0):
    """What a phone shows, that many half minutes from now."""
    counter = (int(time.time()) // 30 + step).to_bytes(8, "big")
    digest = hmac.digest(base64.b32decode(secret), counter, "sha1")
    return f"{int.from_bytes(digest[digest[-1] % 16 :][:4], 'big') % 2**31 % 10**6:06}"


class Session:
    def __init__(self, port, cookie, path):
        self.prompts = 0
        self._ids = map(str, itertools.count(1))
        self._socket = websocket.create_connection(
            f"wss://127.0.0.1:{port}{path}/socket",
            cookie=cookie,
            origin=f"https://127.0.0.1:{port}",
            subprotocols=["cockpit1"],
            sslopt={"cert_reqs": ssl.CERT_NONE},
            timeout=PATIENCE,
        )
        assert "problem" not in json.loads(self._receive()[1])
        self._send("", {"command": "init", "version": 1})
        self._send("", {"command": "open", "channel": "bus", "payload": "dbus-json3", "bus": "internal"})
        self._send("bus", {"add-match": {"path": "/superuser", "interface": SUPERUSER}})

    def __enter__(self):
        return self

    def __exit__(self, *_error):
        self._socket.close()

    def spawn(self, *argv, **options):
        """The command's output, or else the problem that closed its channel."""
        channel, output = next(self._ids), ""
        self._send(
            "", {"command": "open", "channel": channel, "payload": "stream", "spawn": argv, "err": "out", **options}
        )
        while True:
            source, payload = self._receive()
            control = {} if source else json.loads(payload)
            if source == channel:
                output += payload
            elif control.get("command") == "close" and control.get("channel") in (channel, None):
                return control.get("problem") or output.strip()

    def root_id(self):
        return self.spawn("id", "-u", superuser="require")

    def call(self, path, interface, method, arguments=(), password=PASSWORD):
        """The reply to a call on the bridge's own bus. Prompts on the way are answered and counted."""
        call_id = next(self._ids)
        self._send("bus", {"id": call_id, "call": [path, interface, method, arguments]})
        while True:
            source, payload = self._receive()
            message = json.loads(payload) if source == "bus" else {}
            if message.get("signal", [None] * 3)[2] == "Prompt":
                self.prompts += 1
                self._send("bus", {"id": next(self._ids), "call": ["/superuser", SUPERUSER, "Answer", [password]]})
            elif message.get("id") == call_id:
                return message

    def superuser(self, name):
        """Return a property of the superuser bridge, once it has finished starting."""
        deadline = time.monotonic() + PATIENCE
        while True:
            reply = self.call("/superuser", "org.freedesktop.DBus.Properties", "Get", [SUPERUSER, name])
            value = reply["reply"][0][0]["v"]
            if value != "init":
                return value
            assert time.monotonic() < deadline, "the superuser bridge did not finish starting"
            time.sleep(0.1)

    def start(self, bridge, password=PASSWORD):
        return "error" not in self.call("/superuser", SUPERUSER, "Start", [bridge], password)

    def stop(self):
        self.call("/superuser", SUPERUSER, "Stop")

    def idle_timeout(self):
        return self.call("/config", "cockpit.Config", "GetUInt", ["Session", "IdleTimeout", 0, 240, 0])["reply"][0][0]

    def manifests(self):
        reply = self.call("/packages", "org.freedesktop.DBus.Properties", "Get", ["cockpit.Packages", "Manifests"])
        return json.loads(reply["reply"][0][0]["v"])

    def _send(self, channel, message):
        self._socket.send(f"{channel}\n{json.dumps(message)}")

    def _receive(self):
        frame = self._socket.recv()
        if not frame:
            raise ConnectionError("Cockpit ended the session")
        channel, _newline, payload = frame.partition("\n")
        return channel, payload


def _encoded(text):
    return base64.b64encode(text.encode()).decode()
