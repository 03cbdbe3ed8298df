"""Both ends of gRPC on grpcio. `serve` prints its port; `call ADDRESS` prints what came of each kind of call."""

import json
import signal
import sys
import time
from concurrent import futures

import grpc

OPTIONS = [("grpc.enable_http_proxy", 0), ("grpc.enable_retries", 0)]


def one(request, context):
    if request == b"missing":
        context.set_trailing_metadata([("why", "gone"), ("why", "for good")])
        context.abort(grpc.StatusCode.NOT_FOUND, "no süch order")
    if request == b"deadline":
        return str(round(context.time_remaining())).encode()
    if request == b"hang":
        context.add_callback(lambda: print("cancelled", flush=True))
        while context.is_active():
            time.sleep(0.01)
    return request.upper()


def serve():
    handlers = {
        "One": grpc.unary_unary_rpc_method_handler(one),
        "Up": grpc.stream_unary_rpc_method_handler(lambda requests, _: b"+".join(requests)),
        "Down": grpc.unary_stream_rpc_method_handler(lambda request, _: (bytes([each]) for each in request)),
        "Both": grpc.stream_stream_rpc_method_handler(lambda requests, _: (b"re " + each for each in requests)),
    }
    server = grpc.server(futures.ThreadPoolExecutor(8), [grpc.method_handlers_generic_handler("test.Echo", handlers)])
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    signal.signal(signal.SIGTERM, lambda *_: server.stop(10))
    print(port, flush=True)
    server.wait_for_termination()


def failure_of(method, request, **options):
    try:
        return method(request, **options)
    except grpc.RpcError as error:
        return [error.code().name, error.details(), [value for key, value in error.trailing_metadata() if key == "why"]]


def call(address):
    channel = grpc.insecure_channel(address, OPTIONS)
    unary = channel.unary_unary("/test.Echo/One")
    outcomes = {
        "one": unary(b"a"),
        "large": [len(unary(b"a" * 3_000_000, compression=each)) for each in (None, None, grpc.Compression.Gzip)],
        "up": channel.stream_unary("/test.Echo/Up")(iter([b"a", b"b"])),
        "down": list(channel.unary_stream("/test.Echo/Down")(b"abc")),
        "both": list(channel.stream_stream("/test.Echo/Both")(iter([b"1", b"2"]))),
        "deadline": unary(b"deadline", timeout=100),
        "missing": failure_of(unary, b"missing"),
        "late": failure_of(unary, b"hang", timeout=0.5)[0],
        "unrouted": failure_of(channel.unary_unary("/other.Service/One"), b"a"),
    }
    print(json.dumps(outcomes, default=bytes.decode))


serve() if sys.argv[1] == "serve" else call(sys.argv[2])
