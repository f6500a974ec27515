package probes

import (
	"bytes"
	"context"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nines/nines/internal/store"
	"github.com/nines/nines/internal/testutil/peers"
	"github.com/nines/nines/internal/testutil/verify"
	"github.com/nines/nines/monitor"
)

var (
	benchLength = flag.Duration("length", 15*sec, "how long each side of a benchmark probes")
	benchRate   = flag.Int("rate", 10_000, "probes a second in a benchmark")
)

const benchTargets = 1000

// farm is one nginx that answers on a thousand loopback addresses.
type farm struct{ urls []string }

func startFarm(b *testing.B) farm {
	dir := b.TempDir()
	_, port, _ := net.SplitHostPort(peers.FreeAddress(b))
	var f farm
	var listen strings.Builder
	for i := range benchTargets {
		address := fmt.Sprintf("127.9.%d.%d:%s", i/250, 1+i%250, port)
		f.urls = append(f.urls, "http://"+address+"/")
		fmt.Fprintf(&listen, "listen %s;\n", address)
	}
	start(b, "nginx", "-p", dir, "-e", "error.log", "-c", write(dir, "nginx.conf", `
daemon off; master_process off; pid nginx.pid;
events { worker_connections 16000; }
http {
	access_log off;
	client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .; scgi_temp_path .;
	server { `+listen.String()+` location / { return 200 "ok\n"; } location /status { stub_status; } }
}`))
	peers.Await(b, "nginx", func() bool { return fetch(http.DefaultClient, f.urls[0]) != nil })
	return f
}

func fetch(client *http.Client, url string) []byte {
	response, err := client.Get(url)
	if err != nil {
		return nil
	}
	defer func() { _ = response.Body.Close() }()
	body, _ := io.ReadAll(response.Body)
	return body
}

// served is nginx's own count of connections and requests.
func (f farm) served() (connections, requests float64) {
	counts := strings.Fields(strings.Split(string(fetch(http.DefaultClient, f.urls[0]+"status")), "\n")[2])
	return verify.Must(strconv.ParseFloat(counts[1], 64)), verify.Must(strconv.ParseFloat(counts[2], 64))
}

// cpuSeconds is a process's user and system time.
func cpuSeconds(pid int) float64 {
	const ticksASecond = 100
	_, stat, _ := strings.Cut(string(verify.Must(os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid)))), ") ")
	fields := strings.Fields(stat)
	return (verify.Must(strconv.ParseFloat(fields[11], 64)) + verify.Must(strconv.ParseFloat(fields[12], 64))) / ticksASecond
}

// megabytes reads a figure of /proc/PID/status.
func megabytes(pid int, key string) float64 {
	_, rest, _ := strings.Cut(string(verify.Must(os.ReadFile(fmt.Sprintf("/proc/%d/status", pid)))), key+":")
	return verify.Must(strconv.ParseFloat(strings.Fields(rest)[0], 64)) * 1024 / 1e6
}

// measure reports what a process spends while probe runs, and returns its CPU
// time a probe.
func (f farm) measure(b *testing.B, who string, pid int, probe func(context.Context)) float64 {
	ctx, cancel := context.WithTimeout(b.Context(), *benchLength)
	defer cancel()
	connectionsBefore, requestsBefore := f.served()
	began, cpuBefore := time.Now(), cpuSeconds(pid)
	probe(ctx)
	took, cpu := time.Since(began), cpuSeconds(pid)-cpuBefore
	connections, requests := f.served()
	probes := requests - requestsBefore
	if made := connections - connectionsBefore; made < 0.999*probes {
		b.Fatalf("%s made %v connections for %v probes", who, made, probes)
	}
	b.ReportMetric(probes/took.Seconds(), who+"-probes/s")
	b.ReportMetric(cpu/probes*1e6, who+"-µs/probe")
	b.ReportMetric(megabytes(pid, "VmHWM"), who+"-MB")
	return cpu / probes
}

// watch monitors the farm into a store in dir, as a run does.
func (f farm) watch(ctx context.Context, b *testing.B, dir string) {
	var config monitor.Config
	for _, url := range f.urls {
		timing := Timing{Interval: benchTargets * sec / time.Duration(*benchRate)}
		config.Services = append(config.Services, monitor.Service{Name: url, Probes: []monitor.Probe{get(url, func(p *HTTP) { p.Timing = timing })}})
	}
	m, db := verify.Must(monitor.New(context.Background(), config)), verify.Must(store.Create(dir, store.Meta{}))
	defer m.Close()
	origin, _ := db.Begin()
	running, stop := context.WithCancel(b.Context())
	context.AfterFunc(ctx, func() {
		db.End(store.Completed, "")
		stop()
	})
	m.Run(running, origin, db)
	h := verify.Must(db, db.Close()).Snapshot().History
	var up time.Duration
	for _, service := range h.Services {
		totals := service.Totals(h.Window())
		if up += totals.Up; totals.Down > 0 {
			b.Errorf("%s was up throughout, yet has %v of downtime", service.Name, totals.Down)
		}
	}
	b.ReportMetric(100-100*float64(up)/float64(h.Length*benchTargets), "nines-unknown-%")
}

// scrape asks the exporter to probe the farm at the benchmark's rate, or as
// fast as it can. Its own connections to the exporter are kept alive.
func (f farm) scrape(ctx context.Context, b *testing.B, exporter string) {
	const workers = 50
	client := &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: workers, DisableCompression: true}}
	began := time.Now()
	var scraping sync.WaitGroup
	for worker := range workers {
		scraping.Go(func() {
			for i := worker; ctx.Err() == nil; i += workers {
				time.Sleep(time.Duration(i)*sec/time.Duration(*benchRate) - time.Since(began))
				if page := fetch(client, exporter+"/probe?module=http&target="+f.urls[i%benchTargets]); !bytes.Contains(page, []byte("\nprobe_success 1")) {
					b.Errorf("the exporter's probe failed: %s", page)
					return
				}
			}
		})
	}
	scraping.Wait()
}

func BenchmarkAgainstBlackboxExporter(b *testing.B) {
	f, address := startFarm(b), peers.FreeAddress(b)
	config := write(b.TempDir(), "blackbox.yml", "modules: {http: {prober: http, timeout: 5s, http: {preferred_ip_protocol: ip4}}}")
	exporter := start(b, "prometheus-blackbox-exporter", "--config.file", config, "--web.listen-address", address, "--log.level", "error")
	peers.Await(b, "the exporter", func() bool { return fetch(http.DefaultClient, "http://"+address) != nil })
	for b.Loop() {
		ours := f.measure(b, "nines", os.Getpid(), func(ctx context.Context) { f.watch(ctx, b, b.TempDir()) })
		theirs := f.measure(b, "blackbox", exporter.Pid, func(ctx context.Context) { f.scrape(ctx, b, "http://"+address) })
		b.ReportMetric(ours/theirs, "cpu-ratio")
	}
}

// BenchmarkLongRun logs the memory and the store's size at each tenth of a run.
func BenchmarkLongRun(b *testing.B) {
	f := startFarm(b)
	for b.Loop() {
		dir := b.TempDir()
		f.measure(b, "nines", os.Getpid(), func(ctx context.Context) {
			var watching sync.WaitGroup
			defer watching.Wait()
			watching.Go(func() { f.watch(ctx, b, dir) })
			for tenth := range time.Duration(9) {
				time.Sleep(*benchLength / 10)
				runtime.GC()
				var memory runtime.MemStats
				runtime.ReadMemStats(&memory)
				b.Logf("%v: resident %.1f MB, live heap %.1f MB, %d goroutines, store %d bytes", (tenth+1)**benchLength/10,
					megabytes(os.Getpid(), "VmRSS"), float64(memory.HeapAlloc)/1e6, runtime.NumGoroutine(),
					verify.Must(os.Stat(filepath.Join(dir, store.FileName))).Size())
			}
		})
	}
}
