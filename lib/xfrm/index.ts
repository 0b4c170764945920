export type { XfrmAcquire } from './acquire';
export type { XfrmEvent, XfrmEvents, XfrmTopic } from './events';
export type { XfrmPolicies } from './policies';
export type {
  XfrmDefaults,
  XfrmPolicy,
  XfrmPolicyFilter,
  XfrmPolicyInput,
  XfrmTemplate,
  XfrmTemplateInput,
} from './policy-types';
export type {
  XfrmAlgorithm,
  XfrmAlgorithms,
  XfrmEncap,
  XfrmReplay,
  XfrmSpiRequest,
  XfrmState,
  XfrmStateChanges,
  XfrmStateFilter,
  XfrmStateFlag,
  XfrmStateInput,
  XfrmStateKey,
  XfrmStateStats,
} from './state-types';
export type { XfrmStates } from './states';
export type {
  XfrmLifetime,
  XfrmMode,
  XfrmProtocol,
  XfrmScope,
  XfrmSelector,
  XfrmSelectorInput,
  XfrmUsage,
} from './types';
export { Xfrm } from './xfrm';
