"""Bluetooth Low Energy through bleak, for threads that know nothing of asyncio."""

import asyncio
import concurrent.futures
import threading
from collections.abc import Callable, Coroutine
from importlib import metadata
from typing import Any

from imu_drivers.live.device import DeviceError
from imu_drivers.transports.access import require

_SEARCH_S = 3.0
_CONNECT_S = 15.0
_REPLY_S = 5.0


class Adapter:
    """One radio. BlueZ fails when searches or connection attempts overlap, so they take turns."""

    def __init__(self, name: str | None) -> None:
        self._library = require("ble")
        self._options: dict[str, Any] = {"adapter": name} if name else {}
        if name and int(metadata.version("bleak").partition(".")[0]) >= 3:
            self._options = {"bluez": self._options}
        self._turn = asyncio.Lock()
        self._starting = threading.Lock()
        self._loop: asyncio.AbstractEventLoop | None = None

    def call(self, work: Coroutine[Any, Any, Any], timeout_s: float | None = _REPLY_S) -> Any:
        """Run a coroutine of bleak's to its end."""
        with self._starting:
            if self._loop is None:
                self._loop = asyncio.new_event_loop()
                threading.Thread(target=self._loop.run_forever, name="bluetooth", daemon=True).start()
        future = asyncio.run_coroutine_threadsafe(asyncio.wait_for(work, timeout_s), self._loop)
        try:
            return future.result()
        except (asyncio.TimeoutError, concurrent.futures.TimeoutError) as error:
            raise DeviceError("it does not answer. Bring it nearer, or switch it off and on") from error
        except (self._library.exc.BleakError, OSError, EOFError) as error:
            raise DeviceError(f"Bluetooth failed ({error}). Is the adapter there and switched on?") from error

    def connect(self, address: str, on_loss: Callable[[], None]) -> Any:
        """A connected BleakClient."""
        return self.call(self._connect(address, on_loss), None)

    async def _connect(self, address: str, on_loss: Callable[[], None]) -> Any:
        async with self._turn:
            found = await self._library.BleakScanner.find_device_by_address(address, _SEARCH_S, **self._options)
            if found is None:
                raise DeviceError("it was not found. Switch it on, and close any app that is connected to it")
            client = self._library.BleakClient(found, lambda _: on_loss(), timeout=_CONNECT_S, **self._options)
            await client.connect()
            return client
