// Finds and reads the files that `include` names.
import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { show } from '../../codec/internal';
import { readTextFileSync, type SourceText } from '../../common';
import { beyond, LIMITS } from './limits';
import type { Includer } from './parser';

const WILDCARD = /[*?[]/;
/** Where nft looks by default. */
const SYSTEM_FOLDER = '/etc';

/** Reads a file of rules. As in nft, a byte that is not UTF-8 stays that byte. */
export function readSource(path: string | 0): SourceText {
  return { file: path === 0 ? '<stdin>' : path, text: readTextFileSync(path, { limit: LIMITS.size, keepBytes: true }) };
}

/** Whether a name fits a shell pattern. It goes back only to the last `*`, so no pattern takes long. */
function fits(pattern: string, name: string): boolean {
  const parts = pattern.match(/\[[!^]?\]?[^\]]*\]|\\?[^]/gu) ?? [];
  const letters = [...name];
  let [at, star, resume] = [0, -1, 0];
  for (let i = 0; i < letters.length;) {
    if (parts[at] === '*') [star, resume] = [++at, i];
    else if (at < parts.length && fitsOne(parts[at], letters[i])) [at, i] = [at + 1, i + 1];
    else if (star < 0) return false;
    else [at, i] = [star, ++resume];
  }
  return parts.slice(at).every((part) => part === '*');
}

function fitsOne(part: string, letter: string): boolean {
  if (part.length < 3 || !part.startsWith('[')) return part === '?' || part.replace(/^\\(?=.)/, '') === letter;
  const negated = part[1] === '!' || part[1] === '^';
  const ranges = [...part.slice(negated ? 2 : 1, -1).matchAll(/(.)(?:-(.))?/gu)];
  return ranges.some(([, low, high = low]) => low <= letter && letter <= high) !== negated;
}

const isFolder = (path: string): boolean => existsSync(path) && statSync(path).isDirectory();

/** The files that a path with wildcards names below `folder`, in alphabetical order. */
function expand(folder: string, pattern: string): string[] {
  let paths = [folder];
  for (const step of pattern.split('/')) {
    paths = paths.flatMap((path) => {
      if (!WILDCARD.test(step)) return [join(path, step)];
      const names = isFolder(path) ? readdirSync(path).sort() : [];
      const shown = names.filter((name) => !name.startsWith('.') || step.startsWith('.'));
      return shown.filter((name) => fits(step, name)).map((name) => join(path, name));
    });
    if (paths.length > LIMITS.includedFiles) throw beyond(`${LIMITS.includedFiles} files`);
  }
  return paths.filter((path) => existsSync(path) && !(WILDCARD.test(pattern) && isFolder(path)));
}

function find(pattern: string, from: SourceText, includePaths: readonly string[]): string[] {
  const beside = dirname(from.file ?? '.');
  let folders = [...includePaths, beside, SYSTEM_FOLDER];
  if (isAbsolute(pattern)) folders = ['/'];
  else if (/^\.\.?\//.test(pattern)) folders = ['.', beside];
  for (const folder of folders) {
    const paths = expand(folder, pattern);
    if (paths.length > 0) return paths;
  }
  if (WILDCARD.test(pattern)) return [];
  const where = isAbsolute(pattern) ? '' : ` in ${[...new Set(folders)].join(' or ')}`;
  throw Object.assign(new Error(`there is no file ${show(pattern)}${where}`), { code: 'ENOENT' });
}

/** A pipe has no real path. */
function identify(path = ''): string {
  return existsSync(path) && statSync(path).isFile() ? realpathSync(path) : path;
}

/** Makes what serves the includes of one parse of `root`. A second parse sees the files as the first did. */
export function includersFor(root: SourceText, includePaths: readonly string[]): () => Includer {
  const known = new Map<string, { source: SourceText; real: string }[]>();
  const top = identify(root.file);
  let size = root.text.length;
  const spend = ({ text }: SourceText): void => {
    size += text.length;
    if (size > LIMITS.size) throw beyond(`${LIMITS.size} characters in all files`);
  };
  const load = (path: string): { source: SourceText; real: string } => {
    const source = readSource(path);
    spend(source);
    return { source, real: identify(path) };
  };
  return () => {
    const open = [top];
    let count = 0;
    size = root.text.length;
    return (pattern, from, read) => {
      const key = `${from.file}\0${pattern}`;
      let files = known.get(key);
      if (files === undefined) {
        files = find(pattern, from, includePaths).map(load);
        known.set(key, files);
      } else for (const { source } of files) spend(source);
      for (const { source, real } of files) {
        if (open.includes(real)) throw new SyntaxError(`a file includes itself: ${[...open, real].join(' > ')}`);
        if (open.length > LIMITS.includeDepth) throw beyond(`${LIMITS.includeDepth} files within files`);
        if (++count > LIMITS.includedFiles) throw beyond(`${LIMITS.includedFiles} files`);
        open.push(real);
        read(source);
        open.pop();
      }
    };
  };
}
