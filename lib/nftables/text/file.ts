// A file of rules, which is text or JSON.
import { checked, fromJson, invalid, within } from '../../codec/internal';
import type { SourceText } from '../../common';
import type { NftCommand, NftCommands } from '../model/objects';
import { syntaxError } from './errors';
import { includersFor, readSource } from './includes';
import { parser } from './index';
import type { ParsedScript } from './script';

/** No command of the language starts with a brace. */
export function isJson({ text }: SourceText): boolean {
  return /^\s*\{/.test(text);
}

export function readJson(source: SourceText): NftCommands {
  try {
    return fromJson(source.text) as NftCommands;
  } catch (error) {
    const [, problem, position] = /^(.*?)(?: at position (\d+).*)?$/s.exec((error as Error).message) as string[];
    if (position === undefined)
      throw new SyntaxError(source.file === undefined ? problem : `${source.file}: ${problem}`, { cause: error });
    throw syntaxError({ source, start: Number(position), end: Number(position) }, problem);
  }
}

export function checkPath(path: unknown): void {
  if (path !== 0 && (typeof path !== 'string' || path === '')) throw invalid('a path, or 0 for standard input', path);
}

export function checkIncludePaths(includePaths: unknown): void {
  if (!Array.isArray(includePaths) || includePaths.some((folder) => typeof folder !== 'string')) {
    throw within('includePaths', invalid('an array of folders', includePaths));
  }
}

/** Reads and parses a file, with those that it includes. */
export function loadFile(
  path: string | 0,
  includePaths: readonly string[] = [],
): { json: NftCommands } | { script: ParsedScript<NftCommand> } {
  checked('applyFile', () => {
    checkPath(path);
    checkIncludePaths(includePaths);
  });
  const source = readSource(path);
  if (isJson(source)) return { json: readJson(source) };
  return { script: parser().parseFile(source, includersFor(source, includePaths)) };
}
