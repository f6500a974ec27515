# The host's side of a fault. A script sets these, then calls nines_inject or
# nines_restore:
#
#   nines_fail, nines_repair, nines_up   the fault, its undo and its check
#   nines_unchecked non-empty if there is no check
#   nines_idempotent  non-empty if the undo does no harm to a component that is up
#   nines_note     the fault's file, which exists while it may be in place
#   nines_limit    centiseconds after which a holder of the lock is hung
#   nines_fall, nines_rise   centiseconds to wait for the check to fail, or pass
#
# The fault, the timer and a repair each hold a lock on the file while they act,
# and whoever completes the undo removes it. So the undo runs once, and never
# across a later fault, which has a file of its own. The file's lines are
# appended, and the last of each kind counts. Its format is read by later releases.
# The timer keeps it open, and puts it back if anything else removes it.
#
# Forks are most of a fault's latency, so builtins do all that they can.

nines_umask=$(umask)

# nines_clock sets nines_now, in centiseconds. It counts time spent suspended.
nines_clock() {
	if [ -r /proc/uptime ]; then
		read -r nines_now _ </proc/uptime
		nines_now=$((${nines_now%.*} * 100 + 1${nines_now#*.} - 100))
	else
		nines_now=$(($(date +%s) * 100))
	fi
}

# nines_call FUNCTION keeps the lock from whatever the function leaves running.
nines_call() { "$1" 8<&- 9<&-; }

# nines_sh TEXT runs a user's command in a shell of its own, unseen by ps. A
# here-document saves a fork, but bash may need room on the disk for one.
nines_sh() {
	if [ -n "$BASH_VERSION" ]; then
		printf '{ %s\n} </dev/null\n' "$1" | sh
	else
		sh <<-NINES
			{ $1
			} </dev/null
		NINES
	fi
}

# nines_parse KEY TEXT finds a syntax error before anything is broken.
nines_parse() { printf '{ %s\n}\n' "$2" | sh -n || nines_stop "$1 is not a valid sh command"; }

nines_stop() {
	echo "$*"
	exit 1
}

nines_need() { command -v "$1" >/dev/null || nines_stop "$1 is not installed, or not in the PATH"; }

# nines_folder sets nines_place to where the faults' files can go.
nines_folder() {
	[ ! -r /proc/self/stat ] || nines_need flock
	sleep 0.001 || nines_stop "the timer needs a sleep that takes fractions of a second"
	for nines_place in "$TMPDIR" /run /tmp; do
		case $nines_place in /*) [ -d "$nines_place" ] && [ -w "$nines_place" ] && return ;; esac
	done
	nines_stop "the timer needs a folder to write in, such as /tmp"
}

nines_is_up() { nines_call nines_up; } >/dev/null 2>&1
nines_is_down() { ! nines_is_up; }

# nines_await CONDITION CENTISECONDS
nines_await() {
	nines_clock
	set -- "$1" "$2" "$nines_now"
	until "$1"; do
		nines_clock
		nines_waited=$((nines_now - $3))
		[ "$nines_waited" -lt "$2" ] || return 1
		if [ "$nines_waited" -lt 30 ]; then sleep 0.005
		elif [ "$nines_waited" -lt 300 ]; then sleep 0.03
		else sleep 0.2; fi
	done
}

nines_write() { echo "$*" >>"$nines_note"; }

nines_read() {
	nines_stage= nines_armed= nines_timer= nines_due= nines_holder= nines_role= nines_since=0
	[ -O "$nines_note" ] && [ ! -h "$nines_note" ] || return
	while read -r nines_key nines_a nines_b nines_c; do
		case $nines_key in
		stage) nines_stage=$nines_a ;;
		timer) nines_timer=$nines_a nines_armed=$nines_b nines_due=$nines_c ;;
		holder) nines_holder=$nines_a nines_role=$nines_b nines_since=${nines_c:-0} ;;
		esac
	done <"$nines_note"
	[ -z "$nines_armed" ] || [ "$nines_armed" = "$nines_boot" ] || nines_stage=rebooted nines_timer=
} 2>/dev/null

# A process is named PID/BORN, since its id alone may be used again.
nines_lives() { [ -n "$1" ] && nines_stat "${1%%/*}" && [ "$nines_born" = "${1#*/}" ]; }
nines_end() { ! nines_lives "$1" || nines_signal KILL "${1%%/*}" 2>/dev/null; }

# nines_claim ROLE prints the line that names this process as the lock's holder.
nines_claim() {
	[ -r /proc/self/stat ] || return 0
	read -r nines_self _ </proc/self/stat
	nines_stat "$nines_self"
	nines_clock
	echo holder "$nines_self/$nines_born" "$1" "$nines_now"
}

# nines_create makes the file. Its maker holds the lock by being named in it.
nines_create() {
	nines_stage= nines_timer=
	umask 077
	set -C
	nines_claim fail >"$nines_note" || nines_stop "the timer could not be armed"
	set +C
	umask "$nines_umask"
}

# nines_is_kept fails while a timer has yet to put the file back.
nines_is_kept() {
	[ ! -e "$nines_note" ] || return 0
	for nines_file in /proc/[0-9]*/comm; do
		read -r nines_line <"$nines_file" && [ "$nines_line" = nines-timer ] && [ -s "${nines_file%comm}fd/8" ] || continue
		case $(readlink "${nines_file%comm}fd/8") in *"/${nines_note##*/} (deleted)") return 1 ;; esac
	done
	return 0
} 2>/dev/null

# nines_lock ROLE fails if the file is gone. It ends a holder that has hung; the
# timer gives a fault that is still being made only two seconds.
nines_lock() {
	[ "$1" = timer ] || nines_await nines_is_kept "$nines_limit" || nines_stop "its timer is running, but has lost $nines_note"
	nines_read && { command exec 9<"$nines_note"; } 2>/dev/null || return
	[ -r /proc/self/stat ] || return 0
	until flock -n 9 && nines_read && ! nines_lives "$nines_holder"; do
		nines_read || return
		nines_clock
		nines_max=$nines_limit
		[ "$1 $nines_role" != "timer fail" ] || nines_max=200
		[ $((nines_now - nines_since)) -lt "$nines_max" ] || nines_end "$nines_holder"
		sleep 0.02
	done
	[ "$nines_note" -ef /proc/self/fd/9 ] || return
	nines_claim "$1" 2>/dev/null >>"$nines_note"
	return 0
}

# nines_rename NAME sets the name that ps shows, and that nines_signal spares.
nines_rename() { printf %s "$1" >/proc/self/comm; } 2>/dev/null

# nines_keep ends the timer once the fault is undone, which empties the file. One
# that has gone with its lines in it, as to a cleaner of /tmp, is put back.
nines_keep() {
	[ ! -e "$nines_note" ] || return 0
	[ -s /proc/self/fd/8 ] || exit
	(
		nines_rename sh
		umask 077
		set -C
		mkdir -p "${nines_note%/*}"
		cat /proc/self/fd/8 >"$nines_note.new" && mv -f "$nines_note.new" "$nines_note"
	) && exec 8<"$nines_note"
}

# nines_sleep MILLISECONDS sleeps in short steps, since a sleep does not count the
# time that the host is suspended.
nines_sleep() {
	nines_left=$1
	while nines_keep; [ "$nines_left" -gt 0 ]; do
		nines_clock
		nines_step=$((nines_left < 2000 ? nines_left : 2000)) nines_then=$nines_now
		nines_part=$((1000 + nines_step % 1000))
		sleep "$((nines_step / 1000)).${nines_part#1}" && nines_left=$((nines_left - nines_step))
		nines_clock
		nines_late=$(((nines_now - nines_then) * 10 - nines_step))
		[ "$nines_late" -le 10 ] || nines_left=$((nines_left - nines_late))
	done
}

# nines_try is one of the timer's tries at the undo. It ends a try that hangs.
nines_try() {
	(trap - HUP; nines_rename sh; nines_restore timer unsure) &
	nines_trier=$!
	nines_clock
	nines_began=$nines_now
	while sleep 0.1; nines_stat "$nines_trier"; do
		nines_read && [ "${nines_holder%%/*}" = "$nines_trier" ] && nines_began=$nines_since
		nines_clock
		[ $((nines_now - nines_began)) -lt $((nines_limit + 100)) ] || nines_signal KILL "$nines_trier"
	done
	wait "$nines_trier"
}

# nines_countdown MILLISECONDS is the timer.
nines_countdown() {
	exec 9<&- </dev/null >/dev/null 2>&1 8<"$nines_note"
	nines_rename nines-timer
	trap '' HUP
	for nines_pause in "$1" 1000 2000 4000 8000 15000 30000 60000; do
		nines_sleep "$nines_pause"
		nines_try && exit
	done
}

# nines_arm MILLISECONDS DUE starts the timer, in place of any earlier one.
nines_arm() {
	nines_countdown "$1" &
	nines_stat "$!"
	nines_write timer "$!/$nines_born" "$nines_boot" "$2" || nines_stop "the timer could not be armed"
	nines_end "$nines_timer"
}

# nines_holds succeeds if the component is down already.
nines_holds() { if [ -n "$nines_unchecked" ]; then [ "$nines_stage" = down ]; else nines_is_down; fi; }

# nines_inject MILLISECONDS DUE sure|unsure arms the timer and makes the fault.
nines_inject() {
	if [ "$3" = unsure ] && nines_read && [ "$nines_stage $nines_due" = "down $2" ] &&
		nines_lives "$nines_timer" && nines_holds; then
		return
	fi
	[ "$3" = unsure ] && nines_lock fail || nines_create
	nines_arm "$1" "$2"
	if [ "$3" = unsure ] && nines_holds; then
		nines_write stage down
		return 0
	fi
	nines_write stage sent || nines_stop "the timer could not be armed"
	nines_call nines_fail || {
		nines_status=$?
		nines_write stage refused
		return "$nines_status"
	}
	if [ -z "$nines_unchecked" ] && ! nines_await nines_is_down "$nines_fall"; then
		printf '\nnines: still up\n'
		return
	fi
	nines_write stage down 2>/dev/null # the fault may have filled the disk
	printf '\nnines: changed\n'
}

# nines_needed sure|unsure succeeds if the undo should run. A check is believed
# only if it has not just failed to notice the fault. With neither a check nor a
# file, the fault was never sent or the timer has undone it, unless the host has
# rebooted or lost the folder since.
nines_needed() {
	case $1/$nines_stage in
	sure/down | */sent) return 0 ;;
	esac
	[ -n "$nines_unchecked" ] || { nines_is_down; return; }
	case $1/$nines_stage in
	unsure/gone) [ "$nines_boot" != "$nines_known_boot" ] || [ ! -d "${nines_note%/*}" ] ;;
	*) [ -n "$nines_stage" ] ;;
	esac
}

# nines_restore ROLE sure|unsure undoes the fault, checks, and only then disarms.
nines_restore() {
	if ! nines_lock "$1"; then
		[ "$1" != timer ] || return 0
		nines_stage=gone nines_timer=
	fi
	nines_result=unchanged
	if nines_needed "$2" && nines_result=changed || [ "$nines_idempotent $nines_stage" = "yes down" ]; then
		nines_call nines_repair || {
			nines_status=$?
			[ "$2" = unsure ] && [ -z "$nines_unchecked$nines_idempotent" ] && nines_is_up || return "$nines_status"
		}
		if [ -z "$nines_unchecked" ] && ! nines_await nines_is_up "$nines_rise" && ! nines_call nines_up; then
			printf '\nnines: still down\n'
			return 1
		fi
	fi
	if [ "$nines_stage" != gone ]; then
		true >"$nines_note"
		rm -f "$nines_note" || return
		[ "$1" = timer ] || nines_end "$nines_timer"
	fi
	[ "$nines_unchecked $nines_stage $nines_result" != "yes gone unchanged" ] || nines_result=untraced
	printf '\nnines: %s\n' "$nines_result"
}
