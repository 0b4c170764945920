// Writing elements: many in a message, or one in each.
import { badInput, Builder, NLM_F, within } from '../codec/internal';
import {
  bulk,
  BulkError,
  type BulkFailure,
  type Call,
  hasCode,
  type Many,
  markOf,
  NetlinkError,
  type Operation,
  prepare,
  request,
  requestOf,
  sendPrepared,
} from '../core';
import { nextTurn, turnIsSpent } from '../socket';
import { IPSET, IPSET_ATTR, IPSET_CMD } from './constants';
import { type IpsetVerb, type Target, toData } from './element';
import { expand } from './ranges';
import { explain } from './refusals';
import { readDefinition } from './requests';
import type { IpsetElementInput } from './types';
import { isRange } from './value';
import { type ElementData, elementData, elementMessage, packedMessage, typeOf } from './wire';

const protocol = IPSET.PROTOCOL;
/** An attribute holds less than 64 KiB, and an error echoes the whole message. */
const PAGE_BYTES = 1 << 15;
/** How many elements of a range are sent before looking at what came of them. */
const RANGE_STEP = 1024;

/** `EXCL` makes it an error that an element is there already, or for a delete that it is missing. */
const COMMANDS = {
  add: { command: IPSET_CMD.ADD, flags: NLM_F.EXCL },
  replace: { command: IPSET_CMD.ADD, flags: 0 },
  del: { command: IPSET_CMD.DEL, flags: NLM_F.EXCL },
  has: { command: IPSET_CMD.TEST, flags: 0 },
};

/** The encoded elements from `start` up to `end`, which fill one message. */
export interface Page {
  readonly start: number;
  readonly end: number;
  readonly bytes: Buffer;
}

/** The refusal of a page. The elements before `index` were applied. Without an index, none was. */
interface PageFailure {
  readonly index: number | undefined;
  readonly error: NetlinkError;
}

const valueOf = (element: IpsetElementInput): unknown => (typeof element === 'object' ? element.value : element);

/** One verb, for the elements of one set, within one call. */
export class IpsetWriter {
  constructor(
    private readonly call: Call,
    private readonly set: Target,
    private readonly verb: IpsetVerb,
  ) {}

  private operation<In>(
    write: Operation<In>['request']['write'],
    value: (input: In) => unknown = () => undefined,
  ): Operation<In> {
    const { call, set, verb } = this;
    const { command, flags } = COMMANDS[verb];
    return {
      name: call.name,
      type: typeOf(command),
      flags,
      readOnly: verb === 'has',
      request: requestOf(elementMessage, write),
      subject: (input) => [set.name, value(input)].join(' ').trimEnd(),
      explain: (errno) => explain(errno, command, set.type),
    };
  }

  /** The request for one element, whose attributes `convert` gives. */
  private single<In>(convert: (input: In) => ElementData, value: (input: In) => unknown): Operation<In> {
    const { name } = this.set;
    return this.operation(
      (out, input) => elementMessage.write(out, { protocol, name, element: convert(input) }),
      value,
    );
  }

  private toData(element: IpsetElementInput): ElementData {
    return toData(element, this.set, this.verb);
  }

  /** Whether a refusal says only that the set was already as the verb would leave it. */
  isRedundant(error: unknown): boolean {
    return hasCode(error, this.verb === 'del' ? 'ENOENT' : 'EEXIST');
  }

  /** Whether a packet with this value would match. */
  async test(element: IpsetElementInput): Promise<boolean> {
    const data = this.toData(element);
    if (isRange(data, this.set.kind)) throw badInput(`takes one element, but '${valueOf(element)}' is a range`);
    const test = this.single<ElementData>(
      (one) => one,
      () => valueOf(element),
    );
    try {
      await request(this.call, test, data, { last: true });
      return true;
    } catch (error) {
      if (hasCode(error, 'ENODATA')) return false;
      throw error;
    }
  }

  /** The kernel leaves a range at the first of its elements that is redundant. This writes the others. */
  private async finishRange(element: IpsetElementInput): Promise<void> {
    const { call, set } = this;
    const range = this.toData(element);
    const write = this.single<ElementData>(
      (one) => one,
      () => valueOf(element),
    );
    if (this.verb === 'del') return void (await request(call, { ...write, flags: 0 }, range));
    // To add them without `EXCL` would overwrite the options of those that are there.
    const { netmask } = set.kind.options.includes('netmask') ? (await readDefinition(call, set.name)).data : {};
    const step: ElementData[] = [];
    const send = (): Promise<unknown> =>
      bulk(call, write, step.splice(0), { tolerate: (error) => this.isRedundant(error) }).catch((error) => {
        throw error instanceof BulkError ? error.failures[0].error : error;
      });
    for (const one of expand(range, set, netmask)) if (step.push(one) === RANGE_STEP) await send();
    await send();
  }

  /** Deals with what a refusal left undone, and gives the error to report. */
  private async settle(element: IpsetElementInput, error: Error): Promise<Error> {
    if (!this.isRedundant(error) || !isRange(this.toData(element), this.set.kind)) return error;
    return this.finishRange(element).then(
      () => error,
      (worse: Error) => worse,
    );
  }

  /** Writes each element in a message of its own, and goes on past failures as any bulk call does. */
  writeEach(elements: Many<IpsetElementInput>, last: boolean): Promise<number> {
    const write = this.single((element: IpsetElementInput) => this.toData(element), valueOf);
    const alone = (element: IpsetElementInput): (() => Promise<void>) | undefined => {
      if (this.verb === 'replace' || !this.isValidRange(element)) return undefined;
      const copy = typeof element === 'object' ? { ...element } : element;
      const prepared = prepare(write, copy);
      return async () => {
        await sendPrepared(this.call, prepared).catch(async (error: Error) => {
          throw await this.settle(copy, error);
        });
      };
    };
    return bulk(this.call, write, elements, { last, alone });
  }

  private isValidRange(element: IpsetElementInput): boolean {
    try {
      return isRange(this.toData(element), this.set.kind);
    } catch {
      return false; // Encoding it reports the fault, with the name of the call.
    }
  }

  /** Checks and encodes every element. */
  async encode(elements: readonly IpsetElementInput[]): Promise<Page[]> {
    const pages: Page[] = [];
    const out = new Builder(2 * PAGE_BYTES);
    for (let end = 0; end < elements.length;) {
      const start = end;
      for (out.reset(); end < elements.length && out.length < PAGE_BYTES; end++) {
        try {
          const data = this.toData(elements[end]);
          data.line = end - start + 1;
          out.attribute(IPSET_ATTR.DATA, elementData, data);
        } catch (error) {
          throw within('elements', within(end, error));
        }
      }
      pages.push({ start, end, bytes: out.toBuffer() });
      if (turnIsSpent()) await nextTurn();
      this.call.check();
    }
    return pages;
  }

  /** Sends a page to the set, or to its twin `to`. The kernel stops at the first element that it refuses. */
  async writePage(page: Page, elements: readonly IpsetElementInput[], to?: string): Promise<PageFailure | undefined> {
    const { name } = this.set;
    const head = { protocol, name: to ?? name, line: 0 };
    const indexOf = (line = 0): number | undefined =>
      line >= 1 && line <= page.end - page.start ? page.start + line - 1 : undefined;
    const write: Operation<Page> = {
      ...this.operation((out, { bytes }) => packedMessage.write(out, { ...head, elements: bytes })),
      mark: { read: (...where) => packedMessage.read(...where).line },
      subject(_page, line) {
        const index = indexOf(line);
        return index === undefined ? name : `${name} ${valueOf(elements[index])}`;
      },
    };
    try {
      return void (await request(this.call, write, page));
    } catch (error) {
      this.call.check();
      if (!(error instanceof NetlinkError) || error.maybeApplied) throw error;
      return { index: indexOf(markOf(error)), error };
    }
  }

  /** Writes all the elements that the kernel takes, in order, and gives the refusals. Bad input sends nothing. */
  async writeAll(elements: readonly IpsetElementInput[]): Promise<BulkFailure[]> {
    const failures: BulkFailure[] = [];
    for (const page of await this.encode(elements)) {
      const failure = await this.writePage(page, elements);
      if (failure === undefined) continue;
      const { index, error } = failure;
      if (index === undefined) {
        for (let at = page.start; at < page.end; at++) failures.push({ index: at, error });
        continue;
      }
      failures.push({ index, error: await this.settle(elements[index], error) });
      // Refusals come in runs, and packing the rest again would take a round trip for each.
      try {
        await this.writeEach(elements.slice(index + 1, page.end), false);
      } catch (rest) {
        if (!(rest instanceof BulkError)) throw rest;
        for (const one of rest.failures) failures.push({ index: index + 1 + one.index, error: one.error });
      }
    }
    return failures;
  }
}
