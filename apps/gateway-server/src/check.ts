import { Breakers } from '@rollcall/breaker';
import { DiscoveryClient } from '@rollcall/client';
import { type Finding, isRollcallError, type Logger } from '@rollcall/core';
import { silentLogger } from '@rollcall/core/logging';
import { finding } from '@rollcall/core/settings';
import { createGateway, type GatewayRules } from '@rollcall/gateway';
import { guardsOf, listAccessRules, listDefaultFilters, listRoutes } from '@rollcall/gateway/review';
import { type Shell, tracingOptionsFrom } from '@rollcall/server';
import { readFrontSettings } from './front';
import { reviewGateway, startOf } from './review';
import { readRules } from './rules';

/** Builds the front as a start would, and opens nothing. */
export async function check({ settings, port }: Shell) {
  const start = startOf(settings, port.tls);
  const discovery = new DiscoveryClient(readFrontSettings(settings).client);
  const { rules, breakerSettings } = await readRules(settings, start);
  const breakers = new Breakers(breakerSettings);
  const findings: Finding[] = [];
  const doubt = (message: string): void => void findings.push(finding('warning', 'DOUBTFUL_VALUE', message));
  tracingOptionsFrom(settings, process.env, doubt);
  const logger: Logger = {
    ...silentLogger,
    warn: (_fields, message) => {
      doubt(message);
    },
  };
  const canBuild = async (changes: GatewayRules): Promise<boolean> => {
    try {
      await createGateway({ ...rules, ...changes, discovery, breakers, logger }).stop();
      return true;
    } catch (error) {
      if (!isRollcallError(error)) throw error;
      findings.push(...error.message.split('\n').map((line) => finding('error', 'INVALID', line)));
      return false;
    }
  };
  // Bad routes stop a start before it comes to the guards.
  if (!(await canBuild({}))) await canBuild({ routes: [], defaultFilters: [], automaticRoutes: false });
  if (rules.basePath)
    findings.push(finding('note', 'BASE_PATH', `Every path stands under the base path ${rules.basePath}.`));
  if (rules.staticFiles && findings.every(({ level }) => level !== 'error'))
    findings.push(
      finding('note', 'STATIC_FILES', `The files in ${rules.staticFiles.folders.join(' and ')} are served.`),
    );
  const review = reviewGateway({ settings, rules }, start);
  return {
    ...review,
    findings: [...findings, ...review.findings],
    routes: listRoutes(rules),
    guards: guardsOf(rules),
    access: listAccessRules(rules),
    defaultFilters: listDefaultFilters(rules),
  };
}
