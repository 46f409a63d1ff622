"""Runs a GStreamer pipeline whose webrtcbin is named `peer`: webrtcbin.py PIPELINE [CAPS...]

Each CAPS adds a track to receive and decode. It prints JSON lines: the offer once it has its
candidates, then what it has decoded. It reads the answer as a JSON line, and ends with its input.
"""

import json
import sys
import threading

import gi

for namespace in ("Gst", "GstSdp", "GstWebRTC"):
    gi.require_version(namespace, "1.0")
from gi.repository import GLib, Gst, GstSdp, GstWebRTC

DECODERS = {
    "OPUS": "rtpopusdepay ! opusdec",
    "VP8": "rtpvp8depay request-keyframe=true wait-for-keyframe=true ! vp8dec",
}

Gst.init(None)
pipeline = Gst.parse_launch(f"pipeline. ( {sys.argv[1]} )")
peer = pipeline.get_by_name("peer")
loop = GLib.MainLoop()
decoded = {}


def tell(**message):
    print(json.dumps(message), flush=True)
    return GLib.SOURCE_CONTINUE


def offer_when_ready():
    # The offer takes its codecs and SSRCs from what has reached each input.
    if not all(pad.has_current_caps() for pad in peer.sinkpads):
        return GLib.SOURCE_CONTINUE
    promise = Gst.Promise.new()
    peer.emit("create-offer", None, promise)
    promise.wait()
    reply = promise.get_reply()
    peer.emit("set-local-description", reply.get_value("offer"), None)
    GLib.timeout_add(20, tell_offer_when_gathered)
    return GLib.SOURCE_REMOVE


def tell_offer_when_gathered():
    if peer.props.ice_gathering_state != GstWebRTC.WebRTCICEGatheringState.COMPLETE:
        return GLib.SOURCE_CONTINUE
    description = peer.props.local_description
    tell(offer=description.sdp.as_text())
    return GLib.SOURCE_REMOVE


def read_answer():
    for line in sys.stdin:
        _, sdp = GstSdp.SDPMessage.new_from_text(json.loads(line))
        answer = GstWebRTC.WebRTCSessionDescription.new(GstWebRTC.WebRTCSDPType.ANSWER, sdp)
        peer.emit("set-remote-description", answer, None)
    GLib.idle_add(loop.quit)


def count(_sink, _buffer, pad, codec):
    caps = pad.get_current_caps().get_structure(0)
    buffers = decoded.get(codec, {}).get("buffers", 0) + 1
    decoded[codec] = {"buffers": buffers, "width": caps.get_value("width")}


def decode(_peer, pad):
    if pad.direction != Gst.PadDirection.SRC:
        return
    offered = pad.props.transceiver.props.codec_preferences
    codec = offered.get_structure(0).get_string("encoding-name")
    sink = "fakesink name=sink signal-handoffs=true async=false"
    branch = Gst.parse_bin_from_description(f"queue ! {DECODERS[codec]} ! {sink}", True)
    branch.get_by_name("sink").connect("handoff", count, codec)
    pipeline.add(branch)
    branch.sync_state_with_parent()
    pad.link(branch.get_static_pad("sink"))


peer.connect("pad-added", decode)
bus = pipeline.get_bus()
bus.add_signal_watch()
bus.connect("message::error", lambda _bus, message: tell(error=str(message.parse_error())))
pipeline.set_state(Gst.State.PLAYING)
for caps in sys.argv[2:]:
    direction = GstWebRTC.WebRTCRTPTransceiverDirection.RECVONLY
    peer.emit("add-transceiver", direction, Gst.Caps.from_string(caps))
GLib.timeout_add(20, offer_when_ready)
GLib.timeout_add(100, lambda: tell(decoded=dict(decoded)))
threading.Thread(target=read_answer, daemon=True).start()
loop.run()
pipeline.set_state(Gst.State.NULL)
