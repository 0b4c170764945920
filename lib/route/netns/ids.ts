// linux/net_namespace.h: the numbers by which one namespace knows others.
import { attr, hidden, s32, schema, show, struct, u8 } from '../../codec/internal';
import {
  type Call,
  type CallOptions,
  type Engine,
  Listable,
  NetlinkError,
  onlyReply,
  type Operation,
  prepare,
  requestOf,
  requireFields,
  sendPrepared,
} from '../../core';
import { ERRNO, type Netns } from '../../socket';
import { RTM, RTNLGRP } from '../constants';
import { type EventTable, filterOf } from '../verbs';
import { NETNSA } from './constants';
import { namespaceDescriptor } from './descriptors';

/** The id by which a namespace knows another, as in a link's `linkNetnsid`. */
export interface NamespaceId {
  /** The number by which this namespace knows the other. */
  id: number;
}

const UNASSIGNED = -1;

const nsid = schema(
  {
    id: attr(NETNSA.NSID, s32, { always: true }),
    netns: attr(NETNSA.FD, namespaceDescriptor, { writeOnly: true }),
  },
  { header: struct({ family: hidden(u8) }), unknown: 'drop' },
);

const newId = schema({ id: attr(NETNSA.NSID, s32, { min: 0 }), netns: attr(NETNSA.FD, namespaceDescriptor) });
const subject = ({ netns }: { netns: Netns }): string => (typeof netns === 'string' ? netns : show(netns));

const get: Operation<{ netns: Netns }, NamespaceId> = {
  name: 'nsid.get',
  type: RTM.GETNSID,
  request: requestOf(nsid, (out, input) => {
    requireFields(input, 'netns');
    nsid.write(out, input);
  }),
  reply: nsid,
  ends: 'reply',
  readOnly: true,
  subject,
};

const add: Operation<{ netns: Netns; id?: number }> = {
  name: 'nsid.add',
  type: RTM.NEWNSID,
  request: requestOf(nsid, (out, input) => {
    requireFields(input, 'netns');
    newId.write(out.pad(4), input);
    // To the kernel, a negative id asks for any.
    if (input.id === undefined) out.attribute(NETNSA.NSID, s32, UNASSIGNED);
  }),
  subject,
};

export const nsidEvents: EventTable<NamespaceId> = {
  groups: [RTNLGRP.NSID],
  newType: RTM.NEWNSID,
  delType: RTM.DELNSID,
  read: nsid,
};

function lookUp(netns: Netns): (call: Call) => Promise<number> {
  const prepared = prepare(get, { netns });
  return async (call) => {
    const { id } = onlyReply(call, await sendPrepared(call, prepared, { last: true }));
    if (id !== UNASSIGNED) return id;
    throw new NetlinkError({
      operation: call.name,
      subject: subject({ netns }),
      errno: -ERRNO.ENOENT,
      text: 'it has no id here',
    });
  };
}

/** The ids by which the client's namespace knows others, as in `ip netns list-id`. An id goes only with its namespace. */
export class NamespaceIds extends Listable<NamespaceId, Partial<NamespaceId>> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, {
      name: 'nsid',
      filter: filterOf(nsid, { omit: ['netns'] }),
      dump: { type: RTM.GETNSID, request: requestOf(nsid, (out) => nsid.write(out, {})), reply: nsid },
    });
  }

  /**
   * Gives the id of a namespace.
   * @throws `ENOENT` if it has none.
   */
  async get(netns: Netns, options?: CallOptions): Promise<number> {
    return await this.engine.run(get.name, options, lookUp(netns));
  }

  /**
   * Gives a namespace an id, by default the lowest free one, and resolves to it.
   * @throws `EEXIST` if it has one, or the id is taken.
   */
  async add(
    assignment: {
      /** The other namespace. */
      netns: Netns;
      /** The number by which this namespace knows the other. */
      id?: number;
    },
    options?: CallOptions,
  ): Promise<number> {
    const prepared = prepare(add, assignment);
    const assigned = lookUp(assignment.netns);
    return await this.engine.run(add.name, options, async (call) => {
      await sendPrepared(call, prepared);
      return assigned(call);
    });
  }
}
