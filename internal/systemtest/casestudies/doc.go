// Package casestudies holds the test that keeps docs/case-studies.md true. It
// works out every cell of the page's Computed columns, so a new row needs no code.
//
// A row is about the example that its table's nearest preceding `NAME.yaml` names,
// or the one in its File column. These columns say what is computed; the first
// three repeat the row above when empty, and others are ignored.
//
//	File           `NAME.yaml`
//	Set            `name=value` for each override, or "none"; also `--precision=0.05`,
//	               `--method=simulation`, and `--optimize` for the best design
//	Measure        `expression`
//	Derivative by  `parameter`: the measure's derivative
//	Scaled by      `parameter`: its scaled sensitivity
//	Per            `expression`: the size of that, over this one's scaled sensitivity
//	Varied         `parameter`: the percentage difference, and under "Computed effect"
//	               the main effect in a full design of all the rows' parameters
//	Outages, Uptime, Downtime: the F interval of such a run, as "low to high"
//
// An exact value must be right to its last digit. A simulated one is written
// "9.03 ± 0.09", and its interval must overlap that. A cell that ends in † is
// checked only under -large.
package casestudies
