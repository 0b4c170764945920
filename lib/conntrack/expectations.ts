import { be32, checked, checkKeys, flagSet, lowered, messageType, string, whole } from '../codec/internal';
import {
  bulk,
  type Call,
  type CallOptions,
  compileFilterNow,
  CREATE,
  type Decoder,
  type Engine,
  fieldCovers,
  type Filter,
  filterBy,
  flushCriteria,
  type FlushFilter,
  hasCode,
  list,
  type Many,
  maybeApplied,
  NetlinkError,
  onlyReply,
  type Operation,
  prepare,
  READING,
  type ReadOptions,
  request,
  requestOf,
  requireFields,
  Resource,
  type ResourceTable,
  sendPrepared,
  type Watch,
  type WatchOptions,
} from '../core';
import { ERRNO } from '../socket';
import { IPCTNL_MSG_CT, IPCTNL_MSG_EXP, NF_CT_EXPECT, NFNLGRP_CONNTRACK } from './constants';
import {
  type Expectation,
  expectation,
  type ExpectationInput,
  type ExpectationKey,
  expectationType,
  identify,
  masterOf,
  writeExpectation,
} from './expectation-schema';
import { entryFilter, tupleTest, writeDump } from './filter';
import { get as getEntry } from './requests';
import { type ConntrackTuple, coveredFamily, listed as listedEntry, message, protocol, typeOf } from './schema';

/** The fields that expectations can be filtered by. */
export type ExpectationFilter = Partial<
  Pick<Expectation, 'family' | 'protocol' | 'masterProtocol' | 'helper' | 'flags' | 'class' | 'id'>
> & {
  /** Only those whose expected connection has these fields. `src` and `dst` may be prefixes. */
  tuple?: Partial<ConntrackTuple>;
  /** Only those whose master connection has these fields. `src` and `dst` may be prefixes. */
  master?: Partial<ConntrackTuple>;
};

/** An expectation was created or deleted. */
export interface ExpectationEvent {
  /** Tells an event from an overflow. */
  type: 'expectation';
  /** `'del'` also stands for one that expired, or whose connection came. */
  action: 'new' | 'del';
  /** The expectation. */
  value: Expectation;
}

type ExpectationSteps = (call: Call) => Promise<void>;

const listed = whole(expectation, ['tuple', 'master']);

const filter = filterBy<Expectation>({
  family: fieldCovers('family', coveredFamily),
  protocol: fieldCovers('protocol', protocol),
  masterProtocol: fieldCovers('masterProtocol', protocol),
  tuple: tupleTest('tuple'),
  master: tupleTest('master'),
  helper: fieldCovers('helper', string),
  flags: fieldCovers('flags', flagSet(be32, lowered(NF_CT_EXPECT))),
  class: fieldCovers('class', be32),
  id: fieldCovers('id', be32),
});

const subject = ({ protocol, tuple: { dst, dport } }: ExpectationKey): string =>
  `${protocol} to ${dst}${dport === undefined ? '' : ` ${dport}`}`;

const byKey = requestOf<ExpectationKey>(expectation, (out, key) =>
  expectation.write(out, { ...identify(key), id: key.id }),
);

const ADD_HINTS: Partial<Record<number, string>> = {
  [-ERRNO.ENOENT]: "there is no such master connection; one in a zone needs 'zone', which a listing lacks",
  [-ERRNO.EOPNOTSUPP]: 'the master connection needs a helper',
};

const table: ResourceTable<Expectation, ExpectationFilter, ExpectationInput, ExpectationKey> = {
  name: 'conntrack.expectation',
  filter,
  dump: {
    type: expectationType(IPCTNL_MSG_EXP.GET),
    request: requestOf(expectation, (out, { family }) => expectation.write(out, { family })),
    reply: listed,
  },
  add: {
    type: expectationType(IPCTNL_MSG_EXP.NEW),
    flags: CREATE,
    request: requestOf(expectation, writeExpectation),
    subject,
    hint: ({ errno }) => ADD_HINTS[errno],
  },
  del: { type: expectationType(IPCTNL_MSG_EXP.DELETE), request: byKey, subject },
  gone: ['ENOENT'],
};

const get: Operation<ExpectationKey, Expectation> = {
  name: 'conntrack.expectation.get',
  type: expectationType(IPCTNL_MSG_EXP.GET),
  request: byKey,
  reply: listed,
  ends: 'reply',
  readOnly: true,
  subject,
};

const add = { ...table.add, name: 'conntrack.expectation.add' };
const del = { ...table.del, name: 'conntrack.expectation.del' };

/** Without `CREATE`, the kernel changes the timeout of the expectation with that tuple, and nothing else. */
const retime: Operation<ExpectationInput> = { ...add, flags: 0, hint: undefined };

/** The zones, other than 0, in which a listed expectation's master connection may be. */
async function zonesOfMaster(call: Call, input: ExpectationInput): Promise<number[]> {
  const { protocol, ...orig } = masterOf(input);
  const wanted = { family: identify(input).family, protocol, orig };
  const dump = {
    name: call.name,
    type: typeOf(IPCTNL_MSG_CT.GET),
    request: requestOf(message, writeDump),
    reply: listedEntry,
  };
  const masters = await list(call, dump, wanted, { keep: compileFilterNow(entryFilter, wanted) });
  return masters.flatMap((one) => one.zone ?? one.orig.zone ?? one.reply.zone ?? []);
}

/** Makes a request about an expectation. A listed one lacks its zone, so it is sought by its id in each likely zone. */
async function inItsZone<T>(call: Call, key: ExpectationKey, ask: (key: ExpectationKey) => Promise<T>): Promise<T> {
  try {
    return await ask(key);
  } catch (error) {
    const isListed = key.zone === undefined && key.id !== undefined && 'master' in key;
    if (!isListed || !hasCode(error, 'ENOENT') || !call.client.transport.readsBack) throw error;
    for (const zone of await zonesOfMaster(call, key as ExpectationInput)) {
      try {
        return await ask({ ...key, zone });
      } catch (again) {
        if (!hasCode(again, 'ENOENT')) throw again;
      }
    }
    throw error;
  }
}

/** Rejects if the master connection has another helper than the input names. The kernel takes the master's. */
async function checkHelper(call: Call, input: ExpectationInput): Promise<void> {
  const { protocol = input.protocol, ...orig } = masterOf(input);
  const key = { protocol, orig: orig as ConntrackTuple, zone: input.zone };
  const lookup = { ...getEntry, name: add.name, hint: ({ errno }: { errno: number }) => ADD_HINTS[errno] };
  const { helper } = onlyReply(lookup, await request(call, lookup, key));
  if (helper === input.helper) return;
  const text = `the master connection has ${helper ? `the helper '${helper}'` : 'no helper'}, not '${input.helper}'`;
  throw new NetlinkError({ operation: add.name, subject: subject(input), errno: -ERRNO.EINVAL, text });
}

/** Checks an expectation, and gives the steps that add it. The kernel gives a new one the timeout of its helper. */
function planAddition(given: ExpectationInput): ExpectationSteps {
  const prepared = prepare(add, given);
  const input = structuredClone(given);
  return async (call) => {
    if (input.helper !== undefined && call.client.transport.readsBack) await checkHelper(call, input);
    await sendPrepared(call, prepared);
    if (input.timeout === undefined) return;
    await request(call, retime, input).catch((error: Error) => {
      // Its connection may have come already.
      if (!hasCode(error, 'ENOENT')) throw maybeApplied(error);
    });
  };
}

function planRemoval(given: ExpectationKey): ExpectationSteps {
  prepare(del, given);
  const key = structuredClone(given);
  return async (call) => void (await inItsZone(call, key, (one) => request(call, del, one)));
}

/**
 * The connections that helpers expect, as in `conntrack -L expect`.
 * @missing ENOENT
 */
export class Expectations extends Resource<Expectation, ExpectationFilter, ExpectationInput, ExpectationKey> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, table);
  }

  /**
   * Gives the expectation that a connection with this tuple would meet.
   * @throws `ENOENT` if there is none.
   */
  async get(key: ExpectationKey, options?: ReadOptions): Promise<Expectation> {
    prepare(get, key);
    const given = structuredClone(key);
    const find = async (call: Call): Promise<Expectation> =>
      onlyReply(get, await inItsZone(call, given, (one) => request(call, get, one)));
    return await this.engine.run(get.name, options, find, READING);
  }

  /**
   * Creates one. If its master has as many as the helper allows, the kernel drops the oldest of them.
   * @throws `EEXIST` if it exists, `ENOENT` if its master does not, and `EOPNOTSUPP` if that has no helper.
   */
  override async add(object: ExpectationInput, options?: CallOptions): Promise<void> {
    await this.engine.run(add.name, options, planAddition(object));
  }

  /**
   * Creates many, one after another, and gives their count.
   * @throws `BulkError` if some failed. The others were created.
   */
  override addMany(objects: Many<ExpectationInput>, options?: CallOptions): Promise<number> {
    return this.engine.run(`${add.name}Many`, options, (call) => bulk(call, add, objects, { alone: planAddition }));
  }

  /**
   * Changes the timeout of an expectation, in seconds. The kernel can change nothing else.
   * @throws `ENOENT` if there is none.
   */
  async set(key: ExpectationKey, changes: Pick<Expectation, 'timeout'>, options?: CallOptions): Promise<void> {
    const name = 'conntrack.expectation.set';
    prepare({ ...get, name }, key);
    checked(name, () => {
      requireFields(changes, 'timeout');
      checkKeys(changes, ['timeout']);
      expectation.encode({ timeout: changes.timeout });
    });
    const [given, { timeout }] = [structuredClone(key), changes];
    await this.engine.run(name, options, (call) =>
      inItsZone(call, given, async (one) => {
        // The kernel insists on the master and the mask, and would not compare the id.
        const found = onlyReply(get, await request(call, { ...get, name }, one));
        await request(call, { ...retime, name }, { ...found, zone: one.zone, timeout });
      }),
    );
  }

  /**
   * Deletes the expectation that a connection with this tuple would meet.
   * @throws `ENOENT` if there is none.
   */
  override async del(key: ExpectationKey, options?: CallOptions): Promise<void> {
    await this.engine.run(del.name, options, planRemoval(key));
  }

  /**
   * Deletes many as `del` does, one after another, and gives their count.
   * @throws `BulkError` if some failed. The others were deleted.
   */
  override delMany(keys: Many<ExpectationKey>, options?: CallOptions): Promise<number> {
    return this.engine.run(`${del.name}Many`, options, (call) => bulk(call, del, keys, { alone: planRemoval }));
  }

  /**
   * Lists all that match, then deletes each by its tuple and id. Gives their count.
   * @throws `BulkError` if some could not be deleted. The others were.
   */
  override async flush(wanted: FlushFilter<Expectation, ExpectationFilter>, options?: CallOptions): Promise<number> {
    const criteria = this.criteria('flush', flushCriteria, wanted);
    return await this.engine.run('conntrack.expectation.flush', options, async (call) =>
      bulk(call, del, await this.matching(call, criteria, false), {
        alone: planRemoval,
        tolerate: (error) => hasCode(error, 'ENOENT'),
      }),
    );
  }

  /** The events that match, from the moment that it returns. A predicate is given the expectation. */
  watch(wanted: Filter<Expectation, ExpectationFilter> = {}, options?: WatchOptions): Watch<ExpectationEvent> {
    const name = 'conntrack.expectation.watch';
    return checked(name, () => {
      const keep = compileFilterNow(filter, wanted);
      const read: Decoder<ExpectationEvent>['read'] = (source, offset, length) => {
        const value = listed.read(source, offset, length);
        const action = messageType(source) === del.type ? 'del' : 'new';
        return keep(value) ? { type: 'expectation', action, value } : undefined;
      };
      const groups = [NFNLGRP_CONNTRACK.EXP_NEW, NFNLGRP_CONNTRACK.EXP_DESTROY];
      return this.engine.watch({ name, groups, event: { read } }, options);
    });
  }
}
