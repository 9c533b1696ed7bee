"""Records a run of a `[radio]` network. The network goes on as it was, and nothing restarts."""

import contextlib

from tsra_host.boards.serial.connection import BoardUnplugged, Connection
from tsra_host.boards.serial.ports import PortName, patiently
from tsra_host.errors import BadInput
from tsra_host.link import troubles
from tsra_host.link.network import LinkNetwork
from tsra_host.link.session import Session
from tsra_host.link.transcript import LinkTranscript
from tsra_host.radio.flashing import START_S
from tsra_host.radio.recorded import RecordedSlots
from tsra_host.radio.run import SILENT_SLOTS, GatewayRun, Listener
from tsra_host.records.writer import RecordWriter


class LinkRun(GatewayRun[LinkNetwork]):
    def _connect(self, port_name: str, closing: contextlib.ExitStack) -> Connection:
        wait_s = PortName.parse(port_name).wait_s
        return closing.enter_context(
            patiently(lambda: Connection.open(port_name), wait_s, self.say)
        )

    def _begin(
        self, connection: Connection, writer: RecordWriter
    ) -> tuple[RecordedSlots, Listener]:
        session = Session(self.network)
        self._greet(connection, session)
        self.say(f"Gateway on {connection.device}, recording to {writer.folder}")
        transcript = LinkTranscript(self.network, session, writer, self.on_json_line, self.say)

        def listen(data: bytes) -> bool:
            has_heard = False
            for turn in session.feed(data):
                if not transcript.is_complete:
                    transcript.add(turn)
                    session.mark_stored(turn)
                has_heard = True
            with contextlib.suppress(BoardUnplugged):  # the next read will meet that too
                if reply := session.reply(connection.now_s):
                    connection.write(reply)
            return has_heard

        return transcript, listen

    def _greet(self, connection: Connection, session: Session) -> None:
        give_up_at = connection.now_s + START_S + SILENT_SLOTS * self.network.slot_us / 1e6
        while connection.now_s < give_up_at:
            connection.write(session.reply(connection.now_s))
            for turn in session.feed(connection.read()):
                if trouble := troubles.of_gateway(self.network, turn.status):
                    raise BadInput(f"on {connection.device}, {trouble}")
                connection.write(session.reply(connection.now_s))
                return
        raise BadInput(troubles.of_silence(connection.device, session))
