// Few programs use these, so each loads its code on the first call.
import type * as agent from './agent';
import type * as client from './client';
import type * as compiler from './compile';
import type * as sender from './send-compiled';

/** A transport to an agent, such as `spawn('ssh', ['host', 'nlkit', 'agent'])`. It holds the stream until closed. */
export const remoteTransport: typeof client.remoteTransport = (pipe) =>
  (require('./client') as typeof client).remoteTransport(pipe);

/** Serves one `remoteTransport` over a stream, as `nlkit agent` does, until the client leaves. */
export const serveAgent: typeof agent.serveAgent = (pipe, options) =>
  (require('./agent') as typeof agent).serveAgent(pipe, options);

/** Gives the writes that `build` makes on the transport as one Buffer of netlink messages, and sends none. */
export const compile: typeof compiler.compile = (build, options) =>
  (require('./compile') as typeof compiler).compile(build, options);

/** Sends what `compile` gave, and gives the number of messages. Failures make it reject with a `BulkError`. */
export const sendCompiled: typeof sender.sendCompiled = (bytes, options) =>
  (require('./send-compiled') as typeof sender).sendCompiled(bytes, options);
