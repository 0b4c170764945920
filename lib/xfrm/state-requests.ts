// The requests about states. Those that carry keys, or whose replies do, are secret.
import { checkKeys, inField, outOfRange, within } from '../codec/internal';
import { canonical, CREATE, type Operation, type Refusal, REPLACE, requestOf, requireFields } from '../core';
import { codeOf, ERRNO } from '../socket';
import { XFRM_MSG } from './constants';
import { ALL_BITS, commonFamily, marksOf, protocol } from './fields';
import { holdForNewerFields } from './newer-fields';
import { discreetRequest } from './secrets';
import { stateDump, stateFlush, stateKey, stateMessage, wireSpiRequest } from './state-schema';
import type { XfrmSpiRequest, XfrmState, XfrmStateFilter, XfrmStateInput, XfrmStateKey } from './state-types';

function subject({ protocol, spi, dst }: XfrmStateKey): string {
  return `${protocol}${spi === undefined ? '' : ` 0x${spi.toString(16)}`} to ${dst}`;
}

const HINTS: Readonly<Record<string, string | undefined>> = {
  ENOSYS: 'the kernel has no algorithm of this name, or none with these icvBits',
  EPROTONOSUPPORT: 'the kernel lacks this protocol or mode, or the selector is of another family outside a tunnel',
};

const stateRequest = discreetRequest<XfrmStateInput>(stateMessage, (out, state) => {
  stateMessage.write(out, state);
  holdForNewerFields(out, state);
});

const keyRequest = discreetRequest<XfrmStateKey>(stateKey, (out, key) => stateKey.write(out, key));

function hint({ errno, kernelMessage }: Readonly<Refusal>): string | undefined {
  if (kernelMessage?.includes('cryptographic operations')) return 'check the length of each key, with its salt';
  return HINTS[codeOf(errno)];
}

export const add: Operation<XfrmStateInput> = {
  name: 'xfrm.state.add',
  type: XFRM_MSG.NEWSA,
  flags: CREATE,
  request: stateRequest,
  secret: true,
  subject,
  hint: (refusal) =>
    refusal.errno === -ERRNO.EEXIST ? 'if its SPI came from allocSpi, use state.replace' : hint(refusal),
};

/** It puts a state in the place of a larval one. In any other, it changes a few fields and ignores the rest. */
export const update: Operation<XfrmStateInput> = {
  ...add,
  name: 'xfrm.state.replace',
  type: XFRM_MSG.UPDSA,
  flags: REPLACE,
  hint,
};

export const get: Operation<XfrmStateKey, XfrmState> = {
  name: 'xfrm.state.get',
  type: XFRM_MSG.GETSA,
  request: keyRequest,
  reply: stateMessage,
  ends: 'reply',
  readOnly: true,
  secret: true,
  subject,
};

export const del: Operation<XfrmStateKey> = {
  name: 'xfrm.state.del',
  type: XFRM_MSG.DELSA,
  request: keyRequest,
  subject,
};

export const dump: Operation<XfrmStateFilter, XfrmState> = {
  name: 'xfrm.state.list',
  type: XFRM_MSG.GETSA,
  request: requestOf(stateDump, (out, filter: XfrmStateFilter) => stateDump.write(out, { protocol: filter.protocol })),
  reply: stateMessage,
  secret: true,
};

export const flushAll: Operation<object> = { name: 'xfrm.state.flush', type: XFRM_MSG.FLUSHSA, request: stateFlush };

const SPI_KEYS = [
  'src',
  'dst',
  'protocol',
  'mode',
  'reqid',
  'dir',
  'mark',
  'markMask',
  'ifId',
  'seq',
  'cpu',
  'min',
  'max',
];
/** RFC 4303 reserves the SPIs below this one. */
const FIRST_SPI = 0x100;
const LAST_SPI = 0x0fffffff;
const LAST_COMP_SPI = 0xffff;

export const allocSpi: Operation<XfrmSpiRequest, XfrmState> = {
  name: 'xfrm.state.allocSpi',
  type: XFRM_MSG.ALLOCSPI,
  request: discreetRequest<XfrmSpiRequest>(wireSpiRequest, (out, input) => {
    checkKeys(input, SPI_KEYS);
    requireFields(input, 'src', 'dst', 'protocol');
    const isComp = inField('protocol', () => canonical(protocol, input.protocol)) === 'comp';
    const { src, dst, min = FIRST_SPI } = input;
    const last = isComp ? LAST_COMP_SPI : min > LAST_SPI ? ALL_BITS : LAST_SPI;
    const { max = last } = input;
    wireSpiRequest.write(out, { ...input, family: commonFamily(undefined, { src, dst }), ...marksOf(input), min, max });
    // An SPI of 0 stands for none, and an older kernel would hand it out.
    if (min === 0) throw within('min', outOfRange('at least 1', min));
    holdForNewerFields(out, input);
  }),
  reply: stateMessage,
  subject,
};
