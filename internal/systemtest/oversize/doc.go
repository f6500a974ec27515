// Package oversize holds every reader to the cap on the memory of a refusal. It
// is a package of its own because it goes by the most that its process has ever taken.
//
// # Measured memory
//
// The readers count before they build, so the commands refuse a file that is past
// a limit in under 256 MB. That includes deep nesting, YAML alias bombs and XML
// entities. But a file takes what its model needs for as long as it stays inside
// the limits, even if it then proves to have a mistake.
//
//	File                                                                          Peak memory  CPU time
//	An alias bomb, or counts past their limit                                     21 MB        0.1 s
//	YAML of 2,000,000 values                                                      31 MB        0.2 s
//	SHARPE past its terms                                                         63 MB        1.1 s
//	A table of providers past its rows or columns                                 142 MB       0.7 s
//	datacenters or pools models past the limit on terms                           143 MB       1.8 s
//	32 MiB of XML past its elements, depth or length of text                      169 MB       1.2 s
//	YAML of nearly 1,000,000 values that is too deep, or too large once expanded  236 MB       4.5 s
//	Valid: 5,000,000 empirical times                                              209 MB       1.4 s
//	Valid: 1,000,000 copies, or 2,000,000 terms                                   581 MB       5.5 s
//	Valid: 478,000 parameters, or a fault tree of 290,000 events                  1.6 GB       22 s
//
// Each row is the worst of several files, by /usr/bin/time nines check FILE on the
// machine of docs/performance.md, while other work ran. go test
// ./internal/systemtest/oversize holds each reader to the cap.
package oversize
