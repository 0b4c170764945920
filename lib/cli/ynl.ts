// `nlkit ynl`: any family from its spec, with the options of the kernel's own tool.
import { type Command, InvalidArgumentError, Option } from 'commander';
import { fromJson, toJson } from '../codec/internal';
import { hasCode } from '../core';
import type { RequestFlags } from '../genl';
import { netnsOption } from './shared';

interface YnlFlags {
  spec: string;
  do?: string;
  dump?: string;
  json?: string;
  subscribe?: string[];
  duration?: number;
  listOps?: boolean;
  generate?: boolean;
  netns?: string;
  create?: boolean;
  excl?: boolean;
  replace?: boolean;
  append?: boolean;
}

const FLAGS = ['create', 'excl', 'replace', 'append'] as const;

function parseArguments(text: string): Record<string, unknown> {
  try {
    return fromJson(text) as Record<string, unknown>;
  } catch (error) {
    throw new SyntaxError(`--json: ${(error as Error).message}`, { cause: error });
  }
}

function seconds(text: string): number {
  if (Number(text) > 0 && Number(text) < 2e6) return Number(text);
  throw new InvalidArgumentError('Expected a positive number of seconds.');
}

async function generate(spec: string): Promise<void> {
  const { loadSource, generateModule } = require('../genl/internal') as typeof import('../genl/internal');
  process.stdout.write(generateModule(await loadSource(spec)));
}

async function run(options: YnlFlags): Promise<void> {
  const { Ynl } = require('../genl') as typeof import('../genl');
  const args = parseArguments(options.json ?? '{}');
  const ynl = await Ynl.open(options.spec, { netns: options.netns });
  // Events take one line each, and so then does a reply.
  const print = (value: unknown): void => console.log(toJson(value, options.subscribe ? undefined : 2));
  try {
    if (options.listOps) print(ynl.operations);
    const groups = options.subscribe?.map((group) => (/^\d+$/.test(group) ? Number(group) : group));
    const watch = groups && ynl.watch(groups, { timeout: options.duration && options.duration * 1000 });
    await watch?.ready;
    if (options.dump !== undefined) print(await ynl.dump(options.dump, args));
    if (options.do !== undefined) {
      const flags: RequestFlags = FLAGS.filter((flag) => options[flag]);
      const replies = await ynl.request(options.do, args, { flags });
      print(replies.length > 1 ? replies : (replies[0] ?? null));
    }
    try {
      for await (const event of watch ?? []) print(event);
    } catch (error) {
      if (!hasCode(error, 'ETIMEDOUT')) throw error;
    }
  } finally {
    await ynl.close();
  }
}

export function addYnl(program: Command): void {
  const command = program
    .command('ynl')
    .description("call any netlink family from the kernel's YAML spec, or write a typed client for it")
    .requiredOption('--spec <file>', 'a .yaml or .yaml.gz file, or the name of an installed spec')
    .addOption(new Option('--do <operation>', 'run an operation').conflicts(['dump', 'listOps']))
    .addOption(new Option('--dump <operation>', 'run a dump').conflicts(['listOps', ...FLAGS]))
    .option('--json <args>', "the operation's attributes, as a JSON object")
    .option(
      '--subscribe <group>',
      'print the notifications of a multicast group, one to a line; may be repeated',
      (group: string, groups: string[] = []) => [...groups, group],
    )
    .option('--duration <seconds>', 'end the subscription after this time', seconds)
    .option('--list-ops', 'list the operations')
    .addOption(
      new Option('--generate', 'print a TypeScript module with a typed client').conflicts([
        'do',
        'dump',
        'subscribe',
        'listOps',
      ]),
    )
    .addOption(netnsOption());
  for (const flag of FLAGS) command.option(`--${flag}`, `set NLM_F_${flag.toUpperCase()} on a --do`);
  command.action((options: YnlFlags) => {
    if (options.generate) return generate(options.spec);
    const { do: operation, dump, subscribe, listOps, json } = options;
    if (json !== undefined && (operation ?? dump) === undefined) command.error('error: --json needs --do or --dump');
    if ((operation ?? dump ?? subscribe ?? listOps) !== undefined) return run(options);
    return command.error('error: give one of --do, --dump, --subscribe, --list-ops or --generate');
  });
}
