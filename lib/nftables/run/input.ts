// The input of `run` and `runFile`, as a list of commands.
import { checked, invalid, within } from '../../codec/internal';
import type { SourceText } from '../../common';
import { CALL_KEYS, checkOptions } from '../../core';
import { switchOf } from '../compile/operands';
import type { NftCommands } from '../model/objects';
import { isText, type NftFragment } from '../text';
import { checkIncludePaths, checkPath, isJson, readJson } from '../text/file';
import { includersFor, readSource } from '../text/includes';
import { parseScript } from '../text/parse';
import { CommandList } from '../text/queue';
import { type NftRunOptions, RUN_SWITCHES } from './options';

/** Commands to run, or the file that has them. */
export type RunInput = { readonly commands: NftCommands | string | NftFragment } | { readonly path: string | 0 };

/** The commands, and whether they were given in the JSON model. */
export interface Script {
  readonly list: CommandList;
  readonly isJson: boolean;
}

function checkRunOptions(options: NftRunOptions): void {
  const { defines = {}, includePaths = [], output } = options;
  for (const key of RUN_SWITCHES) switchOf(options[key], key);
  checkIncludePaths(includePaths);
  if (output !== undefined && typeof output !== 'function') throw within('output', invalid('a function', output));
  if (
    typeof defines !== 'object' ||
    defines === null ||
    Object.values(defines).some((value) => typeof value !== 'string')
  ) {
    throw within('defines', invalid("an object whose values are text in nft's language", defines));
  }
}

function fromModel(name: string, input: NftCommands): Script {
  return { list: checked(name, () => new CommandList().addModel(input)), isJson: true };
}

function fromSource(name: string, source: SourceText, { defines, includePaths }: NftRunOptions): Script {
  if (isJson(source)) return fromModel(name, readJson(source));
  const includer = (includePaths ?? source.file) === undefined ? undefined : includersFor(source, includePaths ?? []);
  return { list: new CommandList().addScript(parseScript(source, defines, includer)), isJson: false };
}

export function scriptOf(name: string, input: RunInput, options: NftRunOptions): Script {
  checkOptions(name, options, [...CALL_KEYS, ...RUN_SWITCHES, 'defines', 'includePaths', 'output']);
  checked(name, () => checkRunOptions(options));
  if ('path' in input) {
    checked(name, () => checkPath(input.path));
    return fromSource(name, readSource(input.path), options);
  }
  const { commands } = input;
  if (typeof commands === 'string') return fromSource(name, { text: commands }, options);
  if (!isText(commands)) return fromModel(name, commands);
  return { list: new CommandList().addScript(parseScript(commands, options.defines)), isJson: false };
}
