// linux/xfrm.h: struct xfrm_user_acquire.
import { attr, be32, defined, hidden, schema, struct, u32 } from '../codec/internal';
import type { Decoder } from '../core';
import { XFRMA } from './constants';
import { address, addressText, protocol } from './fields';
import { policyAttributes, policyFromWire, policyInfo } from './policy-schema';
import type { XfrmPolicy } from './policy-types';
import { selector, selectorFromWire } from './selector';
import type { XfrmMode, XfrmProtocol, XfrmSelector } from './types';

/** The kernel's request for a state that a packet needs. */
export interface XfrmAcquire {
  /** The address of the state's sending end. */
  src: string;
  /** The address of the state's receiving end. */
  dst: string;
  /** The state's protocol. */
  protocol: XfrmProtocol;
  /** The state's SPI, if the template names one. */
  spi?: number;
  /** The state's mode, from the first of the policy's templates that fits. */
  mode: XfrmMode;
  /** The state's `reqid`, from the same template. */
  reqid: number;
  /** The number of this request, which `state.add` and `state.allocSpi` take as `seq`. */
  seq: number;
  /** The CPU that the state is for, if the policy has the flag `'cpu-acquire'`. */
  cpu?: number;
  /** The packet's addresses, protocol and ports. */
  selector: XfrmSelector;
  /** The policy that the packet matched. */
  policy: XfrmPolicy;
}

export const acquireInfo = struct({
  dst: address,
  spi: be32,
  protocol,
  src: address,
  selector,
  policy: policyInfo,
  authMask: hidden(u32),
  encMask: hidden(u32),
  compMask: hidden(u32),
  seq: u32,
});

const message = schema({ ...policyAttributes, cpu: attr(XFRMA.SA_PCPU, u32) }, { header: acquireInfo });

export const acquire: Decoder<XfrmAcquire> = {
  read(...where) {
    const { src, dst, spi, protocol, selector, policy: info, seq, cpu, ...attributes } = message.read(...where);
    const policy = policyFromWire({ ...info, ...attributes });
    // The message does not have the family of its addresses, which in a tunnel need not be the packet's.
    const template = policy.templates.find(
      (one) => one.protocol === protocol && (one.dst === undefined || one.dst === addressText(dst, one.family)),
    );
    const { family = policy.family, mode = 'transport', reqid = 0 } = template ?? {};
    return defined({
      src: addressText(src, family),
      dst: addressText(dst, family),
      ...{ protocol, spi: spi || undefined, mode, reqid, seq, cpu, selector: selectorFromWire(selector), policy },
    });
  },
};
