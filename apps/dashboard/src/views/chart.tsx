interface Series {
  /** `area` is filled, and the others are lines. */
  kind: 'area' | 'failing' | 'threshold';
  values: readonly number[];
}

const WIDTH = 300;
const HEIGHT = 100;

interface ChartProps {
  series: Series[];
  length: number;
  top: number;
  label: string;
}

/** Series that end at the right edge, on one scale from 0 to `top`. `length` is how many points fill the width. */
export function Chart({ series, length, top, label }: ChartProps) {
  const step = WIDTH / Math.max(1, length - 1);
  return (
    <svg class="chart" viewBox={`0 0 ${WIDTH} ${HEIGHT}`} preserveAspectRatio="none" role="img" aria-label={label}>
      {series.map(({ kind, values }) => {
        const startX = WIDTH - (values.length - 1) * step;
        const points = values
          .map((value, index) => `${startX + index * step},${HEIGHT - (HEIGHT * value) / (top || 1)}`)
          .join(' ');
        return (
          <g key={kind} class={kind}>
            {kind !== 'threshold' && <polygon points={`${startX},${HEIGHT} ${points} ${WIDTH},${HEIGHT}`} />}
            <polyline points={points} />
          </g>
        );
      })}
    </svg>
  );
}
