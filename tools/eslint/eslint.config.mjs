// `make lint` copies this file to where it installs ESLint. The patterns are relative to the project's root.

import js from "@eslint/js";
import globals from "globals";

export default [
  js.configs.recommended,
  {
    // Newer syntax could break the pages in the older browsers that Cockpit 239 supports.
    languageOptions: { ecmaVersion: 2020, globals: globals.browser },
    rules: {
      "eqeqeq": "error",
      "no-eval": "error",
      "no-implied-eval": "error",
      "no-new-func": "error",
      "no-var": "error",
      "prefer-const": "error",
      // Plain code: braces on every block, one step in each statement, and short functions and files.
      "curly": ["error", "all"],
      "max-depth": ["error", 3],
      "max-lines": ["error", 400],
      "max-lines-per-function": ["error", { max: 50, skipBlankLines: true, skipComments: true }],
      "no-multi-assign": "error",
      "no-nested-ternary": "error",
      "no-plusplus": "error",
      "no-sequences": "error",
      "no-unneeded-ternary": "error",
      "no-unused-expressions": "error",
      "no-restricted-syntax": [
        "error",
        {
          selector: "ConditionalExpression:not(VariableDeclarator > .init, ReturnStatement > .argument)",
          message: "Give this conditional expression a name, or use an if statement.",
        },
      ],
      // Both pages show text that comes from hosts, which must never be parsed as HTML.
      "no-restricted-properties": [
        "error",
        { property: "innerHTML" },
        { property: "outerHTML" },
        { property: "insertAdjacentHTML" },
      ],
    },
  },
  {
    files: ["**/tasks_page/*.js"],
    languageOptions: { sourceType: "module", globals: { cockpit: "readonly" } },
  },
  {
    files: ["**/report/*.js"],
    languageOptions: { sourceType: "script" },
  },
];
