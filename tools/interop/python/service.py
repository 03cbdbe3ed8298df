"""A service on py-eureka-client. It prints what its cache holds whenever that changes."""

import asyncio
import json
import signal
import sys

from py_eureka_client.eureka_client import EurekaClient


def view_of(client):
    return {
        app.name: [{"id": each.instanceId, "metadata": each.metadata} for each in app.up_instances]
        for app in client.applications.applications
    }


async def main(registry, port):
    client = EurekaClient(
        eureka_server=registry,
        app_name="python-service",
        instance_host="127.0.0.1",
        instance_ip="127.0.0.1",
        instance_port=port,
        data_center_name="MyOwn",
        renewal_interval_in_secs=1,
        duration_in_secs=30,
        metadata={"weight": 5},
        on_error=lambda kind, error: print(f"FAILED {kind}: {error}", file=sys.stderr),
    )
    stopping = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stopping.set)
    await client.start()
    shown = None
    while not stopping.is_set():
        view = json.dumps({"view": view_of(client)})
        if view != shown:
            print(view, flush=True)
        shown = view
        await asyncio.sleep(0.05)
    await client.stop()


asyncio.run(main(sys.argv[1], int(sys.argv[2])))
