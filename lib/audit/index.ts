export { Audit, type AuditMessage } from './audit';
export type { AuditEvent } from './events';
export type { AuditField } from './fields';
export type { AuditRecord } from './record';
export type { AuditRule, AuditRuleInput } from './rule';
export type { AuditRuleFilter, AuditRules } from './rules';
export type { AuditSettings, AuditStatus, AuditStatusControl } from './status';
