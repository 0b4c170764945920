// linux/xfrm.h: struct xfrm_usersa_info with its attributes, and the messages that hold one.
import {
  attr,
  badInput,
  be16,
  be32,
  boolean,
  checkKeys,
  convert,
  counter32,
  defined,
  enumeration,
  flagSet,
  hidden,
  inField,
  inline,
  type Input,
  type Output,
  outOfRange,
  readOnly,
  schema,
  struct,
  type Type,
  u16,
  u32,
  u8,
  whole,
  within,
} from '../codec/internal';
import { canonical, type Decoder, requireFields } from '../core';
import { algorithms } from './algorithms';
import { TCP_ENCAP_ESPINTCP, UDP_ENCAP, XFRM_SA_DIR, XFRM_SA_XFLAG, XFRM_STATE, XFRMA } from './constants';
import {
  address,
  addressIfSet,
  addressText,
  afterPadding,
  commonFamily,
  family,
  lifetime,
  marks,
  marksOf,
  mode,
  protocol,
  time,
  usage,
} from './fields';
import { replayAttributes, replayFromWire, replayToWire } from './replay';
import { selector, SELECTOR_KEYS, selectorFromWire, selectorToWire } from './selector';
import type { XfrmState, XfrmStateInput, XfrmStateKey } from './state-types';
import type { XfrmProtocol, XfrmSelector, XfrmSelectorInput } from './types';

const flags = flagSet(u8, {
  noecn: XFRM_STATE.NOECN,
  'decap-dscp': XFRM_STATE.DECAP_DSCP,
  nopmtudisc: XFRM_STATE.NOPMTUDISC,
  wildrecv: XFRM_STATE.WILDRECV,
  icmp: XFRM_STATE.ICMP,
  'af-unspec': XFRM_STATE.AF_UNSPEC,
  align4: XFRM_STATE.ALIGN4,
  esn: XFRM_STATE.ESN,
});

const extraFlags = flagSet(u32, {
  'dont-encap-dscp': XFRM_SA_XFLAG.DONT_ENCAP_DSCP,
  'oseq-may-wrap': XFRM_SA_XFLAG.OSEQ_MAY_WRAP,
});

export const direction = enumeration(u8, { in: XFRM_SA_DIR.IN, out: XFRM_SA_DIR.OUT });

/** `xfrm_encap_tmpl` */
export const encap = struct({
  type: enumeration(u16, {
    espinudp: UDP_ENCAP.ESPINUDP,
    'espinudp-nonike': UDP_ENCAP.ESPINUDP_NON_IKE,
    espintcp: TCP_ENCAP_ESPINTCP,
  }),
  sport: be16,
  dport: be16,
  originalAddress: address,
});

const infoMembers = {
  selector,
  dst: address,
  spi: be32,
  protocol,
  src: address,
  lifetime,
  usage: readOnly(usage),
  errors: readOnly(
    struct({ replayWindowErrors: counter32(), replayErrors: counter32(), integrityErrors: counter32() }),
  ),
  seq: u32,
  reqid: u32,
  family,
  mode,
  replayWindow: u8,
  flags,
};

/** `xfrm_usersa_info` */
export const stateInfo = struct(infoMembers);

const attributes = {
  ...algorithms,
  ...replayAttributes,
  encap: attr(XFRMA.ENCAP, whole(encap)),
  careOf: attr(XFRMA.COADDR, address),
  lastUsed: attr(XFRMA.LASTUSED, time, { readOnly: true }),
  marks,
  tfcPad: attr(XFRMA.TFCPAD, u32),
  extraFlags: attr(XFRMA.SA_EXTRA_FLAGS, extraFlags),
  outputMark: attr(XFRMA.SET_MARK, u32),
  outputMarkMask: attr(XFRMA.SET_MARK_MASK, u32),
  ifId: attr(XFRMA.IF_ID, u32),
  mappingInterval: attr(XFRMA.MTIMER_THRESH, u32),
  dir: attr(XFRMA.SA_DIR, direction),
  natKeepalive: attr(XFRMA.NAT_KEEPALIVE_INTERVAL, u32),
  cpu: attr(XFRMA.SA_PCPU, u32),
};
const ignore = [XFRMA.PAD];

const wireState = schema(attributes, { header: stateInfo, ignore });
type WireState = Output<typeof wireState>;

/** `xfrm_usersa_id` */
export const stateId = struct({ dst: address, spi: be32, family, protocol });

/** `xfrm_userspi_info` */
export const spiInfo = struct({ ...infoMembers, min: afterPadding(u32), max: u32 });

/** `xfrm_user_expire` */
export const expireInfo = struct({ ...infoMembers, hard: afterPadding(boolean(u8)) });

export const STATE_KEYS = [
  ...['family', 'src', 'dst', 'protocol', 'spi', 'mode', 'reqid', 'dir', 'selector', 'aead', 'enc', 'auth', 'comp'],
  ...['flags', 'extraFlags', 'replayWindow', 'replay', 'lifetime', 'encap', 'mark', 'markMask', 'outputMark'],
  ...['outputMarkMask', 'ifId', 'tfcPad', 'natKeepalive', 'mappingInterval', 'cpu', 'careOf', 'seq', 'stats', 'larval'],
  'unknown',
];

/** Whether the kernel finds states of this protocol by their SPI. It finds the others by their source. */
export const hasSpi = (of: XfrmProtocol): boolean =>
  ['esp', 'ah', 'comp'].includes(inField('protocol', () => canonical(protocol, of)) as string);

/** A state's selector, or nothing if it is the one that a state has by default. */
function ownSelector({ selector: wire, family: outer, flags }: WireState): XfrmSelector | undefined {
  const byDefault = flags.includes('af-unspec') ? 0 : outer;
  const own = selectorFromWire(wire, wire.family || byDefault);
  const { family: inner = 0, src: _src, dst: _dst, ...rest } = own;
  const isDefault = inner === byDefault && wire.srcLength + wire.dstLength + Object.keys(rest).length === 0;
  return isDefault ? undefined : own;
}

function fromWire(wire: WireState): XfrmState {
  const { family, usage, errors, lastUsed, plainReplay: _plain, extendedReplay: _extended, ...rest } = wire;
  const { encap, careOf } = wire;
  return defined({
    family,
    ...rest,
    src: addressText(wire.src, family),
    dst: addressText(wire.dst, family),
    selector: ownSelector(wire),
    seq: wire.seq || undefined,
    ...replayFromWire(wire),
    encap: encap && defined({ ...encap, originalAddress: addressIfSet(encap.originalAddress, family) }),
    careOf: careOf && addressText(careOf, family),
    stats: defined({ ...usage, lastUsed, ...errors }),
  });
}

function withLarval(state: XfrmState): XfrmState {
  const hasAlgorithm = (state.aead ?? state.enc ?? state.auth ?? state.comp) !== undefined;
  return hasAlgorithm || !hasSpi(state.protocol) ? state : { ...state, larval: true };
}

function checkedSelector(given: XfrmSelectorInput): Input<typeof selector> {
  checkKeys(given, SELECTOR_KEYS);
  return selectorToWire(given);
}

function toWire(input: XfrmStateInput): Input<typeof wireState> {
  checkKeys(input, STATE_KEYS);
  requireFields(input, 'src', 'dst', 'protocol');
  const { stats: _stats, replay: _replay, replayWindow: _window, larval, ...rest } = input as XfrmState;
  const { src, dst, careOf, encap, selector, lifetime = {} } = input;
  if (larval)
    throw badInput("a larval state's selector and lifetime are the kernel's placeholders: write a new object");
  if (hasSpi(input.protocol)) {
    requireFields(input, 'spi');
    // The kernel would take it, and never find it again.
    if (input.spi === 0) throw within('spi', outOfRange('at least 1', 0));
  }
  if (encap !== undefined) inField('encap', () => requireFields(encap, 'type', 'sport', 'dport'));
  if (input.outputMarkMask !== undefined) requireFields(input, 'outputMark');
  const isEsn = inField('flags', () => canonical(flags, input.flags ?? [])).includes('esn');
  return {
    ...rest,
    family: commonFamily(input.family, { src, dst, careOf, 'encap.originalAddress': encap?.originalAddress }),
    selector: selector === undefined ? undefined : inField('selector', () => checkedSelector(selector)),
    lifetime,
    ...marksOf(input),
    ...replayToWire(input, isEsn),
  };
}

/** A state, as it is added, listed and announced. */
export const stateMessage: Type<XfrmState, XfrmStateInput> = convert(wireState, {
  read: (wire) => withLarval(fromWire(wire)),
  write: toWire,
});

const deleted = whole(
  schema({ info: inline(XFRMA.SA, stateInfo), ...attributes }, { header: struct({ id: hidden(stateId) }), ignore }),
  Object.keys(infoMembers).filter((key) => key !== 'lifetime'),
);

/** The announcement of a delete, which has the state's header in an attribute. */
export const deletedState: Decoder<XfrmState> = {
  read: (...where) => withLarval(fromWire(deleted.read(...where) as WireState)),
};

const expired = schema(attributes, { header: expireInfo, ignore });

/** The announcement of an expiry. It lacks the attributes with the algorithms and with a large window. */
export const expiredState: Decoder<{ hard: boolean; value: Omit<XfrmState, 'replayWindow'> }> = {
  read(...where) {
    const { hard, ...wire } = expired.read(...where);
    const { replayWindow: _window, ...value } = fromWire(wire);
    return { hard, value };
  },
};

export const wireSpiRequest = schema(attributes, { header: spiInfo, ignore });

/** A request for an SPI, for `nlkit decode`. */
export const spiRequest: Decoder<object> = { read: (...where) => fromWire(wireSpiRequest.read(...where)) };

const wireKey = schema({ src: attr(XFRMA.SRCADDR, address), marks }, { header: stateId });

/** What a state is asked for or deleted by. */
export const stateKey: Type<XfrmStateKey> = convert(wireKey, {
  read: ({ src, dst, ...rest }) =>
    defined({ ...rest, src: src && addressText(src, rest.family), dst: addressText(dst, rest.family) }),
  write(key: XfrmStateKey) {
    checkKeys(key, STATE_KEYS);
    requireFields(key, 'dst', 'protocol');
    requireFields(key, hasSpi(key.protocol) ? 'spi' : 'src');
    const { src, dst, spi, protocol, family } = key as XfrmStateInput;
    return { family: commonFamily(family, { dst, src }), src, dst, spi, protocol, ...marksOf(key) };
  },
});

/** A dump's request, which has no header. */
export const stateDump = schema({ protocol: attr(XFRMA.PROTO, protocol) });

/** `xfrm_usersa_flush`. The protocol 0 stands for all. */
export const stateFlush = struct({ protocol });
