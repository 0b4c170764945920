// Replacing all of a set's elements in one step: a twin of the set is filled, and swapped in.
import { type Call, hasCode, request, uninterrupted } from '../core';
import { IPSET_CMD } from './constants';
import type { Definition } from './definition';
import type { Target } from './element';
import { create, outlastListings, setCommand, swap } from './requests';
import type { IpsetElementInput } from './types';
import { IpsetWriter } from './writer';

/** The kernel has no more sets than this, so a free name is found before. */
const MAX_SETS = 0xffff;

/** Creates an empty set like this one, and gives its name. The name is not random, so that a recording replays. */
async function createTwin(call: Call, set: Definition): Promise<string> {
  for (let number = 0; ; number++) {
    const name = `nlkit-swap-${number}`;
    try {
      await create(call, { ...set, name });
      return name;
    } catch (error) {
      if (!hasCode(error, 'EEXIST') || number === MAX_SETS) throw error;
    }
  }
}

export async function replaceAll(
  call: Call,
  definition: Definition,
  set: Target,
  elements: readonly IpsetElementInput[],
): Promise<void> {
  const pages = await new IpsetWriter(call, set, 'replace').encode(elements);
  // A time-out or an abort stops the filling, but must not leave the twin behind.
  await uninterrupted(call, async (steps) => {
    const name = await createTwin(steps, definition);
    const destroy = (): Promise<void> =>
      outlastListings(() => request(steps, setCommand(steps.name, IPSET_CMD.DESTROY), { name }));
    try {
      const writer = new IpsetWriter(steps, set, 'replace');
      for (const page of pages) {
        call.check();
        const failure = await writer.writePage(page, elements, name);
        if (failure) throw failure.error;
      }
      call.check();
      await swap(steps, set.name, name);
    } catch (error) {
      await destroy().catch(() => {}); // The first error is the one that explains the failure.
      throw error;
    }
    await destroy().catch((error: Error) => {
      error.message += `; the elements were replaced, but the old ones remain in the set ${name}`;
      throw Object.assign(error, { maybeApplied: true });
    });
  });
}
