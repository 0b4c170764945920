// What all audit requests have in common.
import type { Refusal } from '../core';
import { ERRNO } from '../socket';
import { AUDIT } from './constants';

export function hint({ errno }: Readonly<Refusal>): string | undefined {
  return errno === -ERRNO.ECONNREFUSED ? 'audit serves only the initial user namespace' : undefined;
}

/** What the operations that read the configuration need. */
export const INSPECT = { capability: 'CAP_AUDIT_CONTROL in the initial PID namespace', hint, readOnly: true };

/** What the operations that change the configuration need. */
export const CONFIGURE = { capability: `${INSPECT.capability}, and a configuration that is not locked`, hint };

/** Whether records of this type come from programs rather than from the kernel. */
export function isUserType(type: number): boolean {
  return (
    type === AUDIT.USER ||
    (type >= AUDIT.FIRST_USER_MSG && type <= AUDIT.LAST_USER_MSG) ||
    (type >= AUDIT.FIRST_USER_MSG2 && type <= AUDIT.LAST_USER_MSG2)
  );
}
