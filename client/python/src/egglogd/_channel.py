"""The options of a gRPC channel, which depend on where its server is."""

from ipaddress import ip_address


def channel_options(target: str) -> list[tuple[str, int]]:
    options = [
        ("grpc.max_receive_message_length", 256 << 20),  # The server's largest reply.
        # Reconnect about as often as calls are retried.
        ("grpc.initial_reconnect_backoff_ms", 100),
        ("grpc.max_reconnect_backoff_ms", 2000),
    ]
    if target.startswith("unix:"):
        # The system reports a dead server. Pings would only drop the connection of a suspended process.
        return options
    # Notice a dead server during a long call.
    options += [("grpc.keepalive_time_ms", 30_000), ("grpc.http2.max_pings_without_data", 0)]
    if _is_loopback(target):
        # gRPC would send even these calls to the proxy in https_proxy, for which localhost is another machine.
        options.append(("grpc.enable_http_proxy", 0))
    return options


def _is_loopback(target: str) -> bool:
    address = target.lower().rpartition("/")[2]
    for scheme in ("dns:", "ipv4:", "ipv6:"):
        address = address.removeprefix(scheme)
    host = address[1:].partition("]")[0] if address.startswith("[") else address.partition(":")[0]
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.removesuffix(".") == "localhost"
