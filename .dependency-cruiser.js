module.exports = {
  forbidden: [{ name: 'no-cycle', severity: 'error', from: {}, to: { circular: true } }],
  options: {
    // Imports of types count too. Cycles between packages are ESLint's to find.
    tsPreCompilationDeps: true,
    exclude: '(^|/)(node_modules|dist|target|\\.venv)/',
  },
};
