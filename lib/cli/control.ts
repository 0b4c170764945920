// The control socket: a line for each command, and a line for each answer, which starts with `ok` or `error`.
import { once } from 'node:events';
import { lstat, unlink } from 'node:fs/promises';
import { connect, createServer, type Socket } from 'node:net';
import { unknownWord } from '../codec/internal';

export const DEFAULT_SOCKET = '/run/nlkit.sock';
const MAX_LINE = 1 << 10;
const MAX_CLIENTS = 32;
const IDLE_MS = 60_000;
// sun_path holds 108 bytes, and a longer path would be cut short.
const MAX_PATH = 107;

/** Each gives the text that follows `ok`. */
export type ControlCommands = Readonly<Record<string, () => string | Promise<string>>>;

async function answer(commands: ControlCommands, line: string): Promise<string> {
  try {
    if (!Object.hasOwn(commands, line)) throw unknownWord('command', line, Object.keys(commands));
    return `ok ${await commands[line]()}\n`;
  } catch (error) {
    return `error ${JSON.stringify((error as Error).message)}\n`;
  }
}

async function serve(socket: Socket, commands: ControlCommands): Promise<void> {
  const reply = async (line: string): Promise<void> => {
    if (line.trim() !== '' && !socket.write(await answer(commands, line.trim()))) await once(socket, 'drain');
  };
  let pending = '';
  for await (const text of socket.setEncoding('utf8').iterator({ destroyOnReturn: false })) {
    const lines = (pending + text).split('\n');
    pending = lines.pop() as string;
    for (const line of lines) await reply(line.slice(0, MAX_LINE));
    if (pending.length > MAX_LINE) return void socket.end('error "the line is too long"\n').destroySoon();
  }
  await reply(pending);
  socket.end();
}

/** Sends one command, and gives what follows `ok`. */
export async function sendCommand(path: string, command: string, seconds: number): Promise<string> {
  let reply = '';
  const socket = connect(path).end(`${command}\n`).setEncoding('utf8');
  const timer = setTimeout(() => socket.destroy(Object.assign(new Error(), { code: 'ETIMEDOUT' })), 1000 * seconds);
  try {
    for await (const text of socket) reply += text;
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    const problem = code === 'ETIMEDOUT' ? `${code} after ${seconds} s; it may still carry out the command` : code;
    throw Object.assign(error as Error, { message: `no daemon answers at ${path}: ${problem}` });
  } finally {
    clearTimeout(timer);
  }
  if (reply.startsWith('ok ')) return reply.slice(3).trimEnd();
  throw new Error(reply.startsWith('error ') ? (JSON.parse(reply.slice(6)) as string) : `no answer from ${path}`);
}

/** Rejects for a path at which there can be no socket. Gives whether there is one. */
export async function checkPath(path: string): Promise<boolean> {
  if (Buffer.byteLength(path) > MAX_PATH)
    throw new RangeError(`a socket's path has at most ${MAX_PATH} bytes: ${path}`);
  const found = await lstat(path).catch(() => undefined);
  if (found !== undefined && !found.isSocket()) throw new Error(`${path} exists and is not a socket`);
  return found !== undefined;
}

/** Removes the socket that a killed daemon left. Anything else at the path stays, and is an error. */
async function clear(path: string): Promise<void> {
  if (!(await checkPath(path))) return;
  const probe = connect(path);
  const error = await once(probe, 'connect').then(
    () => undefined,
    (refusal: NodeJS.ErrnoException) => refusal,
  );
  probe.destroy();
  if (error?.code !== 'ECONNREFUSED') throw error ?? new Error(`another daemon is listening at ${path}`);
  await unlink(path);
}

/** Listens on a socket that only its owner can use. Gives the function that stops it. */
export async function listen(path: string, commands: ControlCommands): Promise<() => void> {
  await clear(path);
  const clients = new Set<Socket>();
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    clients.add(socket);
    socket
      .on('close', () => clients.delete(socket))
      .on('error', () => {})
      .setTimeout(IDLE_MS, () => socket.destroy());
    serve(socket, commands).catch(() => socket.destroy());
  });
  server.maxConnections = MAX_CLIENTS;
  // The bind happens within this call, so the socket never has wider permissions.
  const mask = process.umask(0o177);
  try {
    server.listen({ path });
  } finally {
    process.umask(mask);
  }
  await once(server, 'listening');
  return () => {
    server.close();
    for (const socket of clients) socket.destroy();
  };
}
