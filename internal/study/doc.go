// Package study simulates runs in virtual time, with the real planner and the
// monitor's own placing of samples. `nines plan` uses it to size a run, and this
// package's tests use it to calibrate the verdicts against systems whose true
// availability is known.
//
// # Calibration
//
// A seeded study runs the real planner, the monitor's own sampling and the
// validator on simulated systems in virtual time. Each setting has 2,000 runs, so
// a figure near 95% is good to about ±1 point. This prints the tables below, in
// about ten minutes of CPU time on one core of a virtual machine ("Oxide Virtual
// Turin-like Processor"):
//
//	go test ./internal/study -v -timeout 0 -runs 2000
//
// It fails when a setting misses its target. go test ./... runs it with 25 runs a
// setting.
//
// The systems are a series pair, a parallel pair and 2 of 3, beside injected
// components that they do not need. Up and down times come from the four families
// in the first table. Unless a table says otherwise, there are 5 probes in a mean
// outage, injection takes a tenth of one, and a run is as long as 30 expected
// outages. A range is over the settings: each family, with one structure each, in
// turn (all three, in the rows of 30 outages of the first two tables).
//
// A run gives the validator everything. A log has the same timelines, but no
// injection events, probe interval or knowledge of how the faults were drawn. The
// service alone has no fault timeline.
//
// # Sound systems
//
// How often the 95% interval covers the true availability. The targets are at
// least 93% with a fault timeline, and 90% to 98% without. A short sample often
// holds none of the long outages, so the warning of heavy tails is not sure to
// come.
//
//	Up times, down times           Outages  f           auto: run  log         service alone  Warned of heavy tails
//	exponential                    30       94.7–95.8%  100.0%     95.4–96.7%  96.6–97.1%     3.1–4.3%
//	Weibull 0.7, lognormal CV 1.5  30       84.8–88.6%  100.0%     95.0–96.7%  95.5–95.9%     13.1–32.6%
//	exponential, lognormal CV 2.5  30       80.2–83.0%  100.0%     97.2–97.4%  94.6–95.3%     42.5–63.0%
//	exponential, fixed             30       98.6–99.3%  100.0%     95.5–97.5%  95.1–96.8%     0.0%
//	exponential                    100      95.3%       100.0%     96.5%       96.5%          2.2%
//	Weibull 0.7, lognormal CV 1.5  100      86.9%       100.0%     96.0%       94.5%          27.9%
//	exponential, lognormal CV 2.5  100      78.6%       100.0%     97.8%       94.0%          96.4%
//	exponential, fixed             100      99.1%       100.0%     96.8%       96.2%          0.0%
//
// How often a true model is refuted (at most 2.5%), or has a finding (at most 5%):
//
//	Outages  Refuted: run  log       service alone  Any finding: run  log       service alone
//	10       0.0%          0.0–0.1%  0.3–1.1%       0.0–0.1%          0.2–1.1%  0.0–0.4%
//	15       0.0%          0.0–0.5%  0.4–1.8%       0.0%              0.4–0.9%  0.2–0.7%
//	30       0.0%          0.0–0.9%  0.0–1.5%       0.0%              0.4–2.5%  0.1–2.2%
//	100      0.0%          0.0–0.1%  0.0–0.4%       0.0%              0.5–1.4%  0.4–0.8%
//
// With other probe intervals and latencies, in a run:
//
//	Probes in a mean outage  Latency, of a mean outage  Covered  Confirmed    Refuted  Any finding
//	5                        0.25                       100.0%   99.1–100.0%  0.0%     0.0–1.6%
//	50                       0                          100.0%   99.9–100.0%  0.0%     0.0%
//	50                       0.25                       100.0%   99.9–100.0%  0.0%     0.0–1.6%
//
// The outages needed to confirm a true model in four runs of five:
//
//	Structure, exponential times  f    paired  Fewer by
//	series                        430  14      31×
//	parallel                      430  20      22×
//	2 of 3                        430  14      31×
//
// # Wrong models
//
// A model whose downtime is wrong by 2× must be confirmed in at most 1% of runs,
// however short.
//
//	Downtime wrong by 2×            Accepted by the published test, 20 outages  Confirmed, 5 outages  10        20        Refuted, 20 outages
//	repairs longer than stated      30.4–53.9%                                  0.0%                  0.0%      0.0%      100.0%
//	repairs shorter than stated     42.0–61.9%                                  0.0%                  0.0%      0.0%      99.2–100.0%
//	a dependency on the cache       24.5–34.2%                                  0.0%                  0.0%      0.0%      99.5–100.0%
//	a component that is not needed  53.2–85.5%                                  0.0%                  0.0–0.1%  0.0–0.1%  99.4–100.0%
//	a gap at every fail-over        0.5–3.1%                                    0.0%                  0.0%      0.0%      100.0%
//	a slow recovery                 45.3–53.0%                                  0.0%                  0.0%      0.0%      97.0–99.6%
//
// With a defect planted, the top finding must be right in 95% of runs, and the
// interval must still cover the truth in 93%:
//
//	Planted defect                        Finding             Top finding right  Covered by f  by auto
//	a dependency on the cache             hidden_dependency   100.0%             79.8–99.0%    100.0%
//	2 of 3 where the model says 1 of 3    hidden_dependency   100.0%             71.2–98.2%    100.0%
//	a gap at every fail-over              failover_gap        99.4–99.9%         68.5–92.5%    100.0%
//	a component that is not needed        omitted_redundancy  99.9–100.0%        85.0–99.4%    99.9–100.0%
//	1 of 3 where the model says 2 of 3    omitted_redundancy  100.0%             60.0–67.5%    100.0%
//	parallel where the model says series  omitted_redundancy  100.0%             91.8–99.5%    99.9–100.0%
//	a slow recovery                       slow_recovery       98.9–99.7%         94.7–99.4%    98.9–100.0%
//	outages from elsewhere                unrelated_outages   99.4–99.7%         80.0–99.2%    94.0–98.6%
//	repairs longer than stated            stray_times         100.0%             77.7–98.3%    100.0%
//	outages that begin half-way           drift               95.7–99.5%         no long run   no long run
//
// A planted defect is one slip. Here the system's structure is drawn at random
// instead, from up to three cut sets, and has nothing to do with its model. A
// false finding is mostly a rare dependency taken for a fail-over gap or an
// unrelated outage. Only the coverages have a target.
//
//	Each component down for  Covered  Top finding true  Every finding true  Production covered
//	10.0%                    99.2%    95.3%             90.9%               99.6%
//	33.3%                    99.0%    97.7%             92.8%               99.0%
//
// With faults left out by a limit, against the truth with no limit:
//
//	Defect, with max_down: 2  Covered
//	a gap at every fail-over  100.0%
//
// The production interval, with real failures 100,000 times rarer and repairs 600
// times longer:
//
//	Defect                     Real downtime, times the model's  Covered      Estimate within 5%
//	a dependency on the cache  2.07 to 141                       100.0%       100.0%
//	a gap at every fail-over   1.28 to 1.29                      99.8–100.0%  100.0%
//
// # Reaching a verdict
//
// A true model must be confirmed in 90% of runs. At 60 outages, one that is wrong
// by 2×, in the run or only in production, must be refuted in 95%.
//
//	System                                         Outages  Confirmed    Refuted      Confirmed by --judge run
//	none                                           30       98.8–100.0%  0.0%         99.9–100.0%
//	none                                           60       100.0%       0.0%         100.0%
//	a dependency on the cache                      60       0.0%         100.0%       0.0%
//	a component that is not needed                 60       0.0%         100.0%       0.0%
//	a slow recovery                                30       0.0%         99.9–100.0%  0.0%
//	a slow recovery                                60       0.0%         100.0%       0.0%
//	a gap that doubles only production's downtime  60       0.0%         100.0%       100.0%
//
// A log must confirm times that are wrong by 2× in at most 1%, and a long one must
// decide. Its last two rows have 200 runs a setting.
//
//	Outages in a log  True model: confirmed  structure fits  Times wrong by 2×: confirmed  refuted      confirmed by --method paired
//	10                0.0%                   28.9–44.0%      0.0%                          0.0–26.9%    0.0–36.3%
//	30                0.0%                   98.4–99.6%      0.0%                          12.3–61.8%   0.0–99.1%
//	100               0.0–83.7%              98.7–99.5%      0.0%                          42.5–98.6%   0.0–84.3%
//	1000              52.0–100.0%            91.5–99.5%      0.0%                          96.5–100.0%  0.0%
//	5000              100.0%
//
// # A rare hang
//
// One fail-over in twenty hangs until the repair, in a parallel pair with about
// three fail-overs to an outage. It escapes when the model is confirmed with no
// finding.
//
//	Outages  Confirmed with no finding  The same with --rare-defect 0.05
//	10       4.0–7.8%                   0.0%
//	15       7.0–8.8%                   0.0%
//	30       1.1–4.0%                   0.1–1.2%
//	60       0.0–0.2%                   0.0–0.2%
//
// # Repeated testing
//
// Each run is judged from 5 expected outages to 100, each time after 20% more, and
// stops at its first verdict by the rule of --until-verdict. The defects double
// the downtime.
//
//	Defect                     Confirmed    Refuted  Median outages at the stop
//	none                       90.6–100.0%  0.0%     45
//	a dependency on the cache  0.0%         100.0%   7
//	a gap at every fail-over   0.0%         100.0%   7
//
// The hardest system to judge is one at the very edge of the band, here through a
// few unrelated outages. Each verdict is then wrong, and may come in 2.5% of runs:
//
//	Tests of a system whose downtime is exactly 1.25 times the model's  Confirmed   Refuted
//	by the fixed-length rule                                            9.7–13.6%   0.0–0.1%
//	by the rule of --until-verdict                                      0.0–0.1%    0.0%
package study
