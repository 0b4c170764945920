// For Bun and Deno, which lack a working `uv_poll`: Bun ends the process on the call, and Deno never calls back.
import type { NativeSocket } from './addon';

const INTERVAL_MS = 10;

/** There, makes the socket's `poll` call back on a timer. Every reader copes with finding nothing to read. */
export function withPolling(socket: NativeSocket): NativeSocket {
  if (process.versions.bun === undefined && process.versions.deno === undefined) return socket;
  let timer: NodeJS.Timeout | undefined;
  const poll: NativeSocket['poll'] = (readable, keepAlive) => {
    clearInterval(timer);
    timer = readable && setInterval(readable, INTERVAL_MS);
    if (!keepAlive) timer?.unref();
  };
  const closeNative = socket.close.bind(socket);
  const close: NativeSocket['close'] = (done) => {
    poll();
    closeNative(done);
  };
  return Object.defineProperties(socket, { poll: { value: poll }, close: { value: close } });
}
