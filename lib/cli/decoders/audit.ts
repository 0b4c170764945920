import { AUDIT, auditStatus, isUserType, parseRecord, recordTypes, rule } from '../../audit/internal';
import { string } from '../../codec/internal';
import type { Decoder } from '../../core';
import { type Dialect, nameIn } from './dialect';

const { GET, SET, ADD_RULE, DEL_RULE, LIST_RULES } = AUDIT;

/** Whether messages of this type are text. */
export function isAuditRecord(type: number): boolean {
  return isUserType(type) || type === AUDIT.LOGIN || (type >= AUDIT.FIRST_USER_MSG && type !== AUDIT.REPLACE);
}

function recordOf(type: number): Decoder<unknown> {
  return {
    read(source, offset, length) {
      const text = string.read(source, offset, length);
      const stamped = parseRecord(type, text);
      return stamped ? { time: stamped.time, serial: stamped.serial, ...stamped.record } : { text };
    },
  };
}

export const auditDialect: Dialect = ({ type }) => {
  const name = nameIn({ GET, SET, ADD_RULE, DEL_RULE, LIST_RULES, ...recordTypes }, type, 'AUDIT_') ?? `type ${type}`;
  if (isAuditRecord(type)) return { name, decoders: [recordOf(type)] };
  if (type === GET || type === SET) return { name, decoders: [auditStatus] };
  return { name, decoders: type === ADD_RULE || type === DEL_RULE || type === LIST_RULES ? [rule] : [] };
};
