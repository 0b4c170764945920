// Few programs use these, so each loads its code on the first call.
import type { CallOptions, ConnectionOptions } from '../core';
import type { Transport } from '../socket';
import type { AgentOptions } from './agent';
import type { RemoteTransport } from './client';
import type { CompileOptions } from './compile';
import type { Pipe } from './wire';

/** A transport to an agent, such as `spawn('ssh', ['host', 'nlkit', 'agent'])`. It holds the stream until closed. */
export function remoteTransport(pipe: Pipe): RemoteTransport {
  return (require('./client') as typeof import('./client')).remoteTransport(pipe);
}

/**
 * Serves one `remoteTransport` over a stream, as `nlkit agent` does, until the client leaves.
 * @throws `EPROTO` if the other side is no client of this protocol.
 */
export function serveAgent(pipe: Pipe, options?: AgentOptions): Promise<void> {
  return (require('./agent') as typeof import('./agent')).serveAgent(pipe, options);
}

/**
 * Gives the writes that `build` makes on the transport as one Buffer of netlink messages, and sends none.
 * @throws `EOPNOTSUPP` for a read, unless `reads` is given. Whatever `build` throws.
 */
export function compile(build: (transport: Transport) => unknown, options?: CompileOptions): Promise<Buffer> {
  return (require('./compile') as typeof import('./compile')).compile(build, options);
}

/**
 * Sends what `compile` gave, and gives the number of messages.
 * @throws `BulkError` if some failed. The others were applied.
 */
export function sendCompiled(bytes: Uint8Array, options: ConnectionOptions & CallOptions): Promise<number> {
  return (require('./send-compiled') as typeof import('./send-compiled')).sendCompiled(bytes, options);
}
