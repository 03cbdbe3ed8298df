import type { InstanceKey } from '@rollcall/core';
import { useState } from 'preact/hooks';
import { useLive } from '../data/live';
import { CircuitsSection } from './circuits-section';
import { FleetSection } from './fleet-section';
import { Header } from './header';
import { InstanceDialog } from './instance-dialog';
import { RegistrySection } from './registry-section';
import { Verdict } from './verdict';

export function Dashboard() {
  const live = useLive();
  const [selected, setSelected] = useState<InstanceKey>();
  return (
    <>
      <Header live={live} />
      <main>
        <Verdict live={live} />
        <div class={`columns ${live.lostAtMs === undefined ? '' : 'stale'}`}>
          <FleetSection live={live} onSelect={setSelected} />
          <div>
            <CircuitsSection live={live} />
            <RegistrySection live={live} />
          </div>
        </div>
      </main>
      {selected && <InstanceDialog live={live} selected={selected} onClose={setSelected.bind(undefined, undefined)} />}
    </>
  );
}
