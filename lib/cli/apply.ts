import { createInterface } from 'node:readline';
import type { Command } from 'commander';
import type { NetworkChange, NetworkPlan } from '../state';
import { oneLine, outliveOutput } from './output';
import { netnsOption, seconds } from './shared';

interface ApplyFlags {
  netns?: string;
  dryRun?: boolean;
  partial?: boolean;
  confirm?: number;
  json?: boolean;
}

const SIGNS = { add: '+', set: '~', del: '-' };

/** A change as a line of a diff. */
export function diffLine({ action, type, description }: NetworkChange): string {
  return `${SIGNS[action]} ${type} ${oneLine(description)}`;
}

function print({ changes, waiting }: NetworkPlan, json = false): void {
  if (json) return console.log(JSON.stringify({ changes, waiting }));
  console.log(changes.map(diffLine).join('\n') || 'No changes.');
  for (const line of waiting) console.error(`waiting: ${oneLine(line)}`);
}

/** The end of the input is no answer: the connection may have dropped, which is what the wait is for. */
async function confirmed(limit: number, signal: AbortSignal): Promise<boolean> {
  const input = createInterface({ input: process.stdin, terminal: false }).on('error', () => {});
  let timer;
  try {
    return await new Promise<boolean>((resolve) => {
      timer = setTimeout(() => resolve(false), signal.aborted ? 0 : 1000 * limit);
      input.on('line', (line) => /^\s*(y|yes|n|no)\s*$/i.test(line) && resolve(/y/i.test(line)));
      process.on('SIGUSR2', () => resolve(true));
      signal.addEventListener('abort', () => resolve(false));
      console.error(`To keep these changes, type yes within ${limit} s, or run: kill -USR2 ${process.pid}`);
    });
  } finally {
    clearTimeout(timer);
    input.close();
    process.stdin.destroy();
  }
}

async function apply(file: string, { netns, dryRun, partial, confirm: limit, json }: ApplyFlags): Promise<void> {
  const { applyNetwork, planNetwork } = require('../state') as typeof import('../state');
  if (dryRun) return print(await planNetwork(file, { netns, partial }), json);

  // Whatever ends this process in mid-way must let it roll back first.
  outliveOutput();
  const controller = new AbortController();
  const { signal } = controller;
  for (const name of ['SIGHUP', 'SIGINT', 'SIGTERM']) process.on(name, () => controller.abort());
  const confirm = (applied: NetworkPlan): Promise<boolean> => {
    print(applied, json);
    return confirmed(limit as number, signal);
  };
  const result = await applyNetwork(file, {
    netns,
    partial,
    signal,
    confirm: limit === undefined ? undefined : confirm,
  });
  if (limit === undefined || result.changes.length === 0) print(result, json);
}

export function addApply(program: Command): void {
  program
    .command('apply')
    .description('make the network what a YAML or JSON config says')
    .argument('<file>', 'the config')
    .option('--dry-run', 'print the changes as a diff, and make none')
    .option('--confirm <seconds>', 'roll back unless confirmed in time', seconds)
    .option('--partial', 'leave out what cannot be done yet, such as a missing device')
    .option('--json', 'print JSON')
    .addOption(netnsOption())
    .action(apply);
}
