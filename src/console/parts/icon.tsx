import type { VNode } from 'preact';

const paths = {
  overview: 'M3 12h4l3-7 4 14 3-7h4',
  files: 'M6 3h8l5 5v13H6zM14 3v5h5',
  queue: 'M4 6h16M4 12h16M4 18h9',
  rules: 'M4 5h16l-6 8v6l-4 2v-8z',
  setup: 'M4 7h9M17 7h3M4 17h3M11 17h9M13 7a2 2 0 1 0 4 0 2 2 0 1 0-4 0M7 17a2 2 0 1 0 4 0 2 2 0 1 0-4 0',
  processes: 'M4 5h16v14H4zM8 10l3 2-3 2M13 15h3',
  events: 'M6 17v-6a6 6 0 0 1 12 0v6l2 1H4zM10 21h4',
  check: 'M5 13l4 4L19 7',
  alert: 'M12 4l9 16H3zM12 10v4M12 17v.1',
  up: 'M6 14l6-6 6 6',
  down: 'M6 10l6 6 6-6',
  back: 'M14 6l-6 6 6 6',
  close: 'M6 6l12 12M18 6L6 18',
  plus: 'M12 5v14M5 12h14',
  download: 'M12 4v11M7 11l5 5 5-5M5 20h14',
  inbox: 'M4 13l3-8h10l3 8v6H4zM4 13h5l1 2h4l1-2h5',
  search: 'M4 11a7 7 0 1 0 14 0 7 7 0 1 0-14 0M16 16l4 4',
  theme: 'M20 14a8 8 0 1 1-10-10 7 7 0 0 0 10 10z',
  leave: 'M10 4H5v16h5M15 8l4 4-4 4M19 12H9',
};

export type IconName = keyof typeof paths;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={paths[name]} />
    </svg>
  );
}

interface IconButtonProps {
  icon: IconName;
  label: string;
  /** It keeps the focus, which a disabled button would lose. */
  inactive?: boolean;
  onClick(): void;
}

export function IconButton({ icon, label, inactive, onClick }: IconButtonProps): VNode {
  return (
    <button
      type="button"
      class="icon-button"
      aria-label={label}
      title={label}
      aria-disabled={inactive}
      onClick={() => inactive || onClick()}
    >
      <Icon name={icon} />
    </button>
  );
}
