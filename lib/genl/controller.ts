// nlctrl, the family that knows all others. linux/genetlink.h.
import {
  attr,
  enumeration,
  flagSet,
  lowered,
  nestedArray,
  NLMSG,
  type Output,
  s64,
  schema,
  string,
  u16,
  u32,
  u64,
} from '../codec/internal';
import {
  type Call,
  type Engine,
  hasCode,
  NetlinkError,
  onlyReply,
  type Operation,
  prepare,
  readPayload,
  request,
} from '../core';
import {
  CTRL_ATTR,
  CTRL_ATTR_MCAST_GRP,
  CTRL_ATTR_OP,
  CTRL_ATTR_POLICY,
  CTRL_CMD,
  GENL,
  GENL_ID_CTRL,
  NL_ATTR_TYPE,
  NL_POLICY_TYPE_ATTR as POLICY,
} from './constants';
import { defineFamily } from './definition';
import { ALWAYS, familyName, LIST, numberedNest } from './fields';
import { operationOf } from './operation';

const operation = schema({
  /** The command's number. */
  id: attr(CTRL_ATTR_OP.ID, u32, ALWAYS),
  /** What the operation offers and needs, such as a dump or a capability. */
  flags: attr(CTRL_ATTR_OP.FLAGS, flagSet(u32, lowered(GENL)), ALWAYS),
});

const group = schema({
  /** The group's name. */
  name: attr(CTRL_ATTR_MCAST_GRP.NAME, string, ALWAYS),
  /** The group's number. */
  id: attr(CTRL_ATTR_MCAST_GRP.ID, u32, ALWAYS),
});

const key = {
  /** The family's number, which is the type of its messages. */
  id: attr(CTRL_ATTR.FAMILY_ID, u16, ALWAYS),
  /** The family's name. */
  name: attr(CTRL_ATTR.FAMILY_NAME, familyName, ALWAYS),
};

const family = schema({
  ...key,
  /** The version of the family's protocol. */
  version: attr(CTRL_ATTR.VERSION, u32, ALWAYS),
  /** The size in bytes of the family's fixed header. */
  headerSize: attr(CTRL_ATTR.HDRSIZE, u32, ALWAYS),
  /** The highest attribute number at the top of its messages. */
  maxAttribute: attr(CTRL_ATTR.MAXATTR, u32, ALWAYS),
  /** The commands that it takes. */
  operations: attr(CTRL_ATTR.OPS, nestedArray(operation), LIST),
  /** The multicast groups. */
  groups: attr(CTRL_ATTR.MCAST_GROUPS, nestedArray(group), LIST),
});

const attributePolicy = schema(
  {
    /** The attribute's type. */
    type: attr(POLICY.TYPE, enumeration(u32, lowered(NL_ATTR_TYPE)), ALWAYS),
    /** The least value that it may have. */
    min: [attr(POLICY.MIN_VALUE_S, s64), attr(POLICY.MIN_VALUE_U, u64)],
    /** The greatest value that it may have. */
    max: [attr(POLICY.MAX_VALUE_S, s64), attr(POLICY.MAX_VALUE_U, u64)],
    /** The fewest bytes that it may have. */
    minLength: attr(POLICY.MIN_LENGTH, u32),
    /** The most bytes that it may have. */
    maxLength: attr(POLICY.MAX_LENGTH, u32),
    /** For a nest, the index of the policy of what it holds. */
    policy: attr(POLICY.POLICY_IDX, u32),
    /** For a nest, the highest attribute number within it. */
    maxAttribute: attr(POLICY.POLICY_MAXTYPE, u32),
    /** For a bit field, the bits that may be set. */
    bitfieldMask: attr(POLICY.BITFIELD32_MASK, u32),
    /** For an integer, the bits that may be set. */
    mask: attr(POLICY.MASK, u64),
  },
  { ignore: [POLICY.PAD] },
);

const operationPolicy = schema({ do: attr(CTRL_ATTR_POLICY.DO, u32), dump: attr(CTRL_ATTR_POLICY.DUMP, u32) });

/** A family as the kernel has registered it. */
export type FamilyInfo = Output<typeof family>;

/** What the kernel accepts in one attribute. */
export type AttributePolicy = Output<typeof attributePolicy>;

export const nlctrl = defineFamily({
  name: 'nlctrl',
  operations: {
    getFamily: { command: CTRL_CMD.GETFAMILY, request: key, reply: family, readOnly: true },
    getPolicy: {
      command: CTRL_CMD.GETPOLICY,
      request: { ...key, command: attr(CTRL_ATTR.OP, u32) },
      reply: {
        ...key,
        policies: attr(CTRL_ATTR.POLICY, numberedNest(numberedNest(attributePolicy)), LIST),
        operations: attr(CTRL_ATTR.OP_POLICY, numberedNest(operationPolicy), LIST),
      },
    },
  },
  attributes: family,
  notifications: {
    newFamily: { command: CTRL_CMD.NEWFAMILY },
    delFamily: { command: CTRL_CMD.DELFAMILY },
    newGroup: { command: CTRL_CMD.NEWMCAST_GRP },
    delGroup: { command: CTRL_CMD.DELMCAST_GRP },
  },
});

/** The families whose module has another name than they have. */
const MODULES: Readonly<Record<string, string>> = {
  batadv: 'batman_adv',
  ipvs: 'ip_vs',
  l2tp: 'l2tp_netlink',
  net_dm: 'drop_monitor',
  nl80211: 'cfg80211',
  nl802154: 'ieee802154',
  ovs: 'openvswitch',
  tipcv2: 'tipc',
};

/** The likely cure for a family that the kernel lacks. */
export function moduleHint(name: string, module?: string): string {
  const stem = name.toLowerCase().replace(/^ovs_.*/, 'ovs');
  return `try 'modprobe ${module ?? (Object.hasOwn(MODULES, stem) ? MODULES[stem] : stem)}'`;
}

export const getFamily: Operation<{ id?: number; name?: string }, FamilyInfo> = {
  ...operationOf(nlctrl, 'getFamily', 'family.get'),
  type: GENL_ID_CTRL,
  ends: 'reply',
};

/** The error of the call `operation` for a family that the kernel lacks. */
export function missingFamily(operation: string, cause: NetlinkError, wanted: string | number, module?: string): Error {
  return new NetlinkError({
    operation,
    errno: cause.errno,
    text: `no generic netlink family '${wanted}' in this network namespace`,
    hint: typeof wanted === 'string' ? moduleHint(wanted, module) : undefined,
  });
}

/** The family with this name or id. */
export async function findFamily(call: Call, wanted: string | number, module?: string): Promise<FamilyInfo> {
  try {
    const key = typeof wanted === 'number' ? { id: wanted } : { name: wanted ?? null };
    return onlyReply(getFamily, await request(call, getFamily, key));
  } catch (error) {
    throw hasCode(error, 'ENOENT') ? missingFamily(call.name, error, wanted, module) : error;
  }
}

/** Looks a family up without waiting. Gives `undefined` unless the kernel is this machine's and has the family. */
export function findFamilyNow(engine: Engine, name: string): FamilyInfo | undefined {
  if (!engine.client.transport.local) return undefined;
  const socket = engine.client.sockets.open({ protocol: engine.client.protocol, role: 'request', immediate: true });
  let found: FamilyInfo | undefined;
  try {
    const { bytes } = prepare(getFamily, { name });
    const registration = socket.register(bytes, 1, {
      message(source, offset, length, type) {
        if (type >= NLMSG.MIN_TYPE) found = readPayload(getFamily.reply!, {}, source, offset, length);
      },
      overflow() {},
      failed() {},
    });
    socket.send(bytes, registration);
  } finally {
    void engine.client.sockets.close(socket);
  }
  return found;
}
