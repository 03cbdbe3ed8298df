import type { Snapshot } from '../breakers';

/** One message for each command, pool and collapser, with every field that Hystrix's dashboard and Turbine need. */
export function hystrixMessages({ commands, pools, collapsers }: Snapshot, wallMs: number): object[] {
  const collapsedInto = (command: string): number =>
    collapsers.reduce(
      (sum, { breakerName, recentlyBatched }) => (breakerName === command ? sum + recentlyBatched : sum),
      0,
    );
  return [
    ...commands.map((command) => commandMessage(command, collapsedInto(command.name))),
    ...pools.map(poolMessage),
    ...collapsers.map(collapserMessage),
  ].map((message) => ({ ...message, currentTime: wallMs, reportingHosts: 1 }));
}

function commandMessage(command: Snapshot['commands'][number], collapsed: number): object {
  const { counts, health, tuning, executionMs, totalMs } = command;
  const timeoutMs = Math.round(tuning.timeoutMs || 0);
  return {
    type: 'HystrixCommand',
    name: command.name,
    group: command.group,
    threadPool: tuning.poolKey ?? command.group,
    isCircuitBreakerOpen: command.state !== 'closed',
    errorPercentage: health.errorPercent,
    errorCount: health.errors,
    requestCount: health.calls,
    rollingCountBadRequests: counts.callerError,
    rollingCountCollapsedRequests: collapsed,
    rollingCountExceptionsThrown: counts.thrown,
    rollingCountFailure: counts.failure,
    rollingCountFallbackFailure: counts.fallbackFailure,
    rollingCountFallbackMissing: counts.fallbackMissing,
    rollingCountFallbackRejection: counts.fallbackRejected,
    rollingCountFallbackSuccess: counts.fallbackSuccess,
    rollingCountResponsesFromCache: counts.fromCache,
    rollingCountSemaphoreRejected: counts.semaphoreRejected,
    rollingCountShortCircuited: counts.shortCircuited,
    rollingCountSuccess: counts.success,
    rollingCountThreadPoolRejected: counts.poolRejected,
    rollingCountTimeout: counts.timeout,
    currentConcurrentExecutionCount: command.active,
    rollingMaxConcurrentExecutionCount: command.recentlyMostActive,
    latencyExecute_mean: executionMs.mean,
    latencyExecute: executionMs.percentiles,
    latencyTotal_mean: totalMs.mean,
    latencyTotal: totalMs.percentiles,
    propertyValue_circuitBreakerRequestVolumeThreshold: tuning.volumeThreshold,
    propertyValue_circuitBreakerSleepWindowInMilliseconds: Math.round(tuning.sleepWindowMs),
    propertyValue_circuitBreakerErrorThresholdPercentage: Math.round(tuning.errorThresholdPercent),
    propertyValue_circuitBreakerForceOpen: tuning.forceOpen,
    propertyValue_circuitBreakerForceClosed: tuning.forceClosed,
    propertyValue_circuitBreakerEnabled: true,
    propertyValue_executionIsolationStrategy: tuning.isolation === 'pool' ? 'THREAD' : 'SEMAPHORE',
    propertyValue_executionIsolationThreadTimeoutInMilliseconds: timeoutMs,
    propertyValue_executionTimeoutInMilliseconds: timeoutMs,
    propertyValue_executionIsolationThreadInterruptOnTimeout: true,
    propertyValue_executionIsolationThreadPoolKeyOverride: null,
    propertyValue_executionIsolationSemaphoreMaxConcurrentRequests: tuning.maxConcurrentCalls,
    propertyValue_fallbackIsolationSemaphoreMaxConcurrentRequests: tuning.maxConcurrentFallbacks,
    propertyValue_metricsRollingStatisticalWindowInMilliseconds: Math.round(tuning.windowMs),
    propertyValue_requestCacheEnabled: tuning.requestCacheEnabled,
    propertyValue_requestLogEnabled: false,
  };
}

function poolMessage(pool: Snapshot['pools'][number]): object {
  return {
    type: 'HystrixThreadPool',
    name: pool.name,
    currentActiveCount: pool.active,
    currentCompletedTaskCount: pool.completed,
    currentCorePoolSize: pool.size,
    currentLargestPoolSize: pool.mostActiveEver,
    currentMaximumPoolSize: pool.size,
    currentPoolSize: pool.size,
    currentQueueSize: pool.queued,
    currentTaskCount: pool.completed + pool.active + pool.queued,
    rollingCountThreadsExecuted: pool.recentlyExecuted,
    rollingMaxActiveThreads: pool.recentlyMostActive,
    rollingCountCommandRejections: pool.recentlyRejected,
    propertyValue_queueSizeRejectionThreshold: pool.maxQueue,
    propertyValue_metricsRollingStatisticalWindowInMilliseconds: pool.windowMs,
  };
}

function collapserMessage(collapser: Snapshot['collapsers'][number]): object {
  return {
    type: 'HystrixCollapser',
    name: collapser.name,
    rollingCountRequestsBatched: collapser.recentlyBatched,
    rollingCountBatches: collapser.recentBatches,
    rollingCountResponsesFromCache: collapser.recentlyShared,
    batchSize_mean: collapser.batchSize.mean,
    batchSize: collapser.batchSize.percentiles,
    propertyValue_requestCacheEnabled: true,
    propertyValue_maxRequestsInBatch: collapser.maxBatchSize,
    propertyValue_timerDelayInMilliseconds: Math.round(collapser.delayMs),
  };
}
