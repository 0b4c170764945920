import { resolve } from 'node:path';
import { Argument, type Command, Option } from 'commander';
import type { Host, Keeper, Reporter } from '../state/internal';
import { diffLine } from './apply';
import { checkPath, DEFAULT_SOCKET, listen, sendCommand } from './control';
import { outliveOutput, printable } from './output';
import { netnsOption, seconds } from './shared';

interface DaemonFlags {
  netns?: string;
  socket?: string;
}

/** Each namespace has its own daemon. */
function socketOf({ socket, netns }: DaemonFlags): string {
  return (
    socket ?? (netns === undefined ? DEFAULT_SOCKET : DEFAULT_SOCKET.replace('.', `-${netns.replace(/\W/g, '_')}.`))
  );
}

/** Keeps the config applied until `signal` aborts. The caller has the namespace's lock. */
async function keep(file: string, host: Host, socket: string, signal: AbortSignal): Promise<void> {
  const state = require('../state/internal') as typeof import('../state/internal');
  let start!: (keeper: Promise<Keeper>) => void;
  let stop!: (error?: Error) => void;
  const keeper = new Promise<Keeper>((started) => {
    start = started;
  });
  const stopped = new Promise<Error | undefined>((resolve) => {
    stop = resolve;
  });
  const reload = async (): Promise<string> => {
    try {
      return JSON.stringify(await (await keeper).reload());
    } catch (error) {
      console.error(`reload failed, and the old config stays: ${printable((error as Error).message)}`);
      throw error;
    }
  };
  process.on('SIGHUP', () => void reload().catch(() => {}));
  signal.addEventListener('abort', () => stop());
  if (signal.aborted) return;

  const close = await listen(socket, {
    // It answers once the config has been applied, so that a script can wait for that.
    ping: () => keeper.then(() => 'pong'),
    status: async () => JSON.stringify((await keeper).status),
    reload,
  });
  try {
    const reporter = {
      changed: (change) => console.log(diffLine(change)),
      problem: (message) => console.error(printable(message)),
      failed: stop,
    } satisfies Reporter;
    start(state.Keeper.start(resolve(file), host, reporter));
    const running = await keeper;
    console.log('ready');
    const error = await stopped;
    await running.stop();
    if (error) throw error;
  } finally {
    close();
  }
}

async function daemon(file: string, options: DaemonFlags): Promise<void> {
  const state = require('../state/internal') as typeof import('../state/internal');
  outliveOutput();
  const controller = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) process.on(name, () => controller.abort());
  // The config has not been read yet, so there is nothing to read again.
  process.on('SIGHUP', () => {});
  await checkPath(socketOf(options));
  const host = new state.Host({ netns: options.netns });
  try {
    const unlock = await state.lockForDaemon(host.transport, controller.signal);
    await keep(file, host, socketOf(options), controller.signal).finally(unlock);
  } finally {
    await host.close();
  }
}

export function addDaemon(program: Command): void {
  const socketOption = (): Option => new Option('--socket <path>', `the control socket (default: ${DEFAULT_SOCKET})`);
  program
    .command('daemon')
    .description('apply a config, and keep it applied')
    .argument('<file>', 'the config')
    .addOption(socketOption())
    .addOption(netnsOption())
    .action(daemon);
  program
    .command('ctl')
    .description('send a command to the daemon')
    .addArgument(new Argument('<command>').choices(['reload', 'status', 'ping']))
    .addOption(socketOption())
    .option('--timeout <seconds>', 'how long to wait for the answer', seconds, 30)
    .addOption(netnsOption())
    .action(async (command: string, options: DaemonFlags & { timeout: number }) =>
      console.log(await sendCommand(socketOf(options), command, options.timeout)),
    );
}
