export type { AgentOptions } from './agent';
export type { RemoteTransport } from './client';
export type { CompileOptions } from './compile';
export type { Pipe } from './wire';
export { compile, remoteTransport, sendCompiled, serveAgent } from './lazy';
