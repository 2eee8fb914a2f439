type Theme = 'light' | 'dark';

const root = document.documentElement;
const systemTheme = (): Theme => (matchMedia('(prefers-color-scheme: dark)').matches ? 'dark' : 'light');

export function restoreTheme(): void {
  const chosen = localStorage.getItem('theme');
  if (chosen) root.dataset.theme = chosen;
  else delete root.dataset.theme;
}

/** Switching back to the system's theme follows the system again. */
export function switchTheme(): void {
  const next = (root.dataset.theme ?? systemTheme()) === 'dark' ? 'light' : 'dark';
  if (next === systemTheme()) localStorage.removeItem('theme');
  else localStorage.setItem('theme', next);
  restoreTheme();
}
