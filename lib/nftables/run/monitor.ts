// The command `monitor`, which prints until it is aborted or its client is closed.
import type { Fields } from '../../codec/internal';
import type { Call, Engine } from '../../core';
import { commits, type NftCommit, traces } from '../events';
import { changeJson, ChangeText, generationText, LOST_EVENTS, type ShownChange } from './change-text';
import { jsonText } from './json';
import type { NftRunOptions, OutputStyle } from './options';
import { traceText } from './trace-text';

function isWanted({ event, object = 'ruleset' }: Fields, { verb, kind }: ShownChange): boolean {
  if (event !== undefined && (event === 'destroy') !== (verb === 'delete')) return false;
  return object === 'ruleset' || object === `${kind === 'map' ? 'set' : kind}s`;
}

/** Gives what prints each commit. Only an unfiltered monitor in text tells the generations. */
function commitPrinter(filter: Fields, style: OutputStyle): (call: Call, commit: NftCommit) => Promise<string> {
  const text = new ChangeText(style);
  return async (call, commit) => {
    const changes = (await text.shown(call, commit.changes)).filter((change) => isWanted(filter, change));
    if (style.json) return changes.map((change) => `${jsonText(changeJson(change))}\n`).join('');
    const isAll = (filter.event ?? filter.object) === undefined;
    return changes.map((change) => text.line(change)).join('') + (isAll ? generationText(commit) : '');
  };
}

export async function monitor(
  engine: Engine,
  filter: Fields,
  options: NftRunOptions,
  print: (text: string) => void,
): Promise<void> {
  const style = { ...options, json: options.json === true || filter.json === true };
  const { signal } = options;
  const commitText = commitPrinter(filter, style);
  for await (const event of filter.object === 'trace'
    ? engine.watch(traces, { signal })
    : engine.watch(commits(engine), { signal })) {
    if (event.type === 'overflow') print(LOST_EVENTS);
    else
      print(
        await engine.run('monitor', { signal }, (call) =>
          event.type === 'trace' ? traceText(call, event, style) : commitText(call, event),
        ),
      );
  }
}
