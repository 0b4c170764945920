// The arguments of `nlkit-nft`, which are those of nft(8).
import { parseArgs } from 'node:util';
import type { NftRunOptions } from '../../nftables';

interface Flag {
  readonly short: string;
  /** What its value is called, if it takes one. */
  readonly value?: string;
  /** The option of `Nftables.run` that it switches on. */
  readonly option?: keyof NftRunOptions;
  /** A flag without help is one of nft's that this command refuses. */
  readonly help?: string;
}

const FLAGS: Readonly<Record<string, Flag>> = {
  help: { short: 'h', help: 'Print this help.' },
  version: { short: 'v', help: 'Print the version of nft that is imitated, and that of nlkit.' },
  'extended-version': { short: 'V', help: 'Print the versions and the features.' },
  file: { short: 'f', value: 'file', help: 'Take the commands from a file, or with - from standard input.' },
  define: { short: 'D', value: 'name=value', help: 'Give the file a variable.' },
  includepath: { short: 'I', value: 'folder', help: 'Look for included files here first.' },
  check: { short: 'c', option: 'check', help: 'Have the kernel check the commands, and change nothing.' },
  handle: { short: 'a', option: 'handles', help: 'Show the handle of each object.' },
  stateless: { short: 's', option: 'stateless', help: 'Leave out counts and the times that are left.' },
  terse: { short: 't', option: 'terse', help: 'Leave out the elements of named sets.' },
  service: { short: 'S', option: 'services', help: 'Show ports by name.' },
  guid: { short: 'u', option: 'guid', help: 'Show users and groups by name.' },
  numeric: { short: 'n', option: 'numeric', help: 'Show all values as numbers.' },
  'numeric-priority': { short: 'y', option: 'numericPriority', help: 'Show priorities as numbers.' },
  'numeric-protocol': { short: 'p', option: 'numericProtocol', help: 'Show transport protocols as numbers.' },
  'numeric-time': { short: 'T', option: 'numericTime', help: 'Show lengths of time in seconds.' },
  echo: { short: 'e', option: 'echo', help: 'Print what was added.' },
  json: { short: 'j', option: 'json', help: 'Print JSON.' },
  optimize: { short: 'o' },
  interactive: { short: 'i' },
  reversedns: { short: 'N' },
  debug: { short: 'd', value: 'level' },
};

/** Bad arguments. The message is all that is printed. */
export class UsageError extends Error {}

/** What the arguments ask for: to print something about the command itself, or to run a file or commands. */
export type Invocation =
  | { readonly about: 'help' | 'version' | 'extended-version' }
  | { readonly options: NftRunOptions; readonly file?: string; readonly commands: string };

export function usage(): string {
  const lines = Object.entries(FLAGS).flatMap(([name, { short, value, help }]) =>
    help === undefined ? [] : `  ${`-${short}, --${name}${value ? ` <${value}>` : ''}`.padEnd(32)}${help}\n`,
  );
  return `Usage: nlkit-nft [ options ] [ cmds... ]\n\nOptions:\n${lines.join('')}`;
}

/** A long option may be cut short, as long as only one starts that way. */
function spelledOut(argument: string): string {
  const [, start, value] = /^--([^=]+)(.*)/s.exec(argument) ?? [];
  const names = Object.keys(FLAGS).filter((name) => name.startsWith(start));
  return start !== undefined && names.length === 1 ? `--${names[0]}${value}` : argument;
}

function flagNamed(name: string, given: string, value: string | undefined): Flag {
  const isLong = given.startsWith('--');
  if (!Object.hasOwn(FLAGS, name))
    throw new UsageError(isLong ? `nft: unrecognized option '${given}'` : `nft: invalid option -- '${name}'`);
  const flag = FLAGS[name];
  if (flag.help === undefined) throw new UsageError(`Error: -${flag.short}/--${name} is not supported by nlkit-nft`);
  if (flag.value === undefined && value !== undefined)
    throw new UsageError(`nft: option '${given}' doesn't allow an argument`);
  if (flag.value === undefined || value !== undefined) return flag;
  throw new UsageError(
    isLong ? `nft: option '${given}' requires an argument` : `nft: option requires an argument -- '${flag.short}'`,
  );
}

/** The commands, which start at the index `first`. What follows an opening brace is never an option. */
function commandsOf(args: readonly string[], first: number): string {
  const at = args.findIndex((word, index) => index > first && /^(\{|--?[a-z])/i.test(word));
  if (at < 0 || args[at].startsWith('{')) return args.slice(first).join(' ');
  const marker = `   ^${'~~'.padStart(args.slice(0, at).join(' ').length + 3)}`;
  throw new UsageError(
    `Error: syntax error, options must be specified before commands\nnft ${args.join(' ')} \n${marker}`,
  );
}

export function readArguments(args: readonly string[]): Invocation {
  const config = Object.entries(FLAGS).map(
    ([name, { short, value }]) => [name, { short, type: value ? 'string' : 'boolean' }] as const,
  );
  const { tokens } = parseArgs({
    args: args.map(spelledOut),
    options: Object.fromEntries(config),
    strict: false,
    tokens: true,
  });
  const switches: Record<string, true> = {};
  const values: Record<string, string[]> = { file: [], define: [], includepath: [] };
  let first = args.length;
  for (const token of tokens) {
    if (token.kind !== 'option') {
      first = token.index + Number(token.kind === 'option-terminator');
      break;
    }
    const { option } = flagNamed(token.name, token.rawName, token.value);
    if (option !== undefined) switches[option] = true;
    else if (token.value !== undefined) values[token.name].push(token.value);
    else return { about: token.name as 'help' };
  }
  const [file, commands] = [values.file.at(-1), commandsOf(args, first)];
  const defines = values.define.map((text) => {
    const [, name, value] = /^([^=]+)=(.+)/s.exec(text) ?? [];
    if (name === undefined) throw new UsageError(`Failed to define variable '${text}'`);
    return [name, value];
  });
  if (defines.length > 0 && file === undefined)
    throw new UsageError('Error: -D/--define can only be used with -f/--filename');
  if (file === undefined && first === args.length) throw new UsageError('nft: no command specified');
  if (file !== undefined && first < args.length)
    throw new UsageError('Error: give either -f/--file or commands, not both');
  return {
    options: { ...switches, defines: Object.fromEntries(defines), includePaths: values.includepath },
    file,
    commands,
  };
}
