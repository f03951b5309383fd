//! Random multicore programs and machines, aimed at the fast engine's shortcuts.

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg32;

use crate::coherent::{COHERENT, MESSAGE_LEVEL};

pub struct Generator {
    pub random: Pcg32,
    pub cores: usize,
    labels: u32,
    delay_slots: bool,
}

impl Generator {
    pub fn new(mut random: Pcg32) -> Generator {
        let cores = *[1, 2, 2, 3, 4, 4, 7, 16].choose(&mut random).unwrap();
        let cores = if random.random_ratio(1, 150) { 130 } else { cores };
        Generator { delay_slots: random.random_ratio(1, 3), random, cores, labels: 0 }
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices.choose(&mut self.random).unwrap()
    }

    fn below(&mut self, bound: u32) -> u32 {
        self.random.random_range(0..bound)
    }

    pub fn settings(&mut self) -> String {
        let protocol = match self.below(16) {
            0 => "none",
            1..5 => self.pick(&MESSAGE_LEVEL),
            _ => self.pick(&COHERENT),
        };
        let policies = ["lru", "lru", "fifo", "random", "plru"];
        let mut settings = format!(
            "cores={} protocol={protocol} seed={} memory.writable_text=true",
            self.cores,
            self.random.random_range(0..1000)
        );
        for (key, values) in [
            ("core.memory_model", &["sc", "sc", "tso", "pso"][..]),
            ("core.branch_penalty", &["1", "1", "0", "3"]),
            ("core.multiply_latency", &["4", "1", "9"]),
            ("core.store_buffer", &["8", "1", "3"]),
            ("core.store_delay", &["8", "1", "40"]),
            ("l1d.size", &["256", "512", "16KiB", "16KiB"]),
            ("l1d.ways", &["1", "2", "4"]),
            ("l1d.line", &["32", "32", "4", "16", "64"]),
            ("l1d.replacement", &policies),
            ("l1i.size", &["256", "512", "16KiB", "16KiB"]),
            ("l1i.ways", &["1", "2", "4"]),
            ("l1i.line", &["32", "32", "8", "64"]),
            ("l1i.replacement", &policies),
            ("l2.size", &["0", "1KiB", "16KiB"]),
            ("memory.latency", &["40", "3"]),
            ("bus.width", &["4", "32"]),
            ("bus.arbiter", &["round-robin", "priority", "fifo", "tdma", "random"]),
            ("bus.split", &["false", "true"]),
            ("bus.outstanding", &["8", "2"]),
            ("network.topology", &["mesh", "ring", "crossbar"]),
            ("network.width", &["16", "2"]),
            ("atomics.llsc", &["controller", "cache"]),
            ("atomics.closed_by", &["write", "access"]),
            ("atomics.rmw", &["cache", "controller", "bus-lock"]),
        ] {
            settings += &format!(" {key}={}", self.pick(values));
        }
        if self.below(10) == 0 {
            // Sets this wide have an index of their own.
            settings += " l1d.size=288 l1d.ways=72 l1d.line=4 l1d.replacement=lru";
            settings += " l1i.size=288 l1i.ways=72 l1i.line=4 l1i.replacement=lru";
        }
        settings
    }

    pub fn program(&mut self) -> String {
        let mut source = String::from(if self.delay_slots { ".set noreorder\n" } else { "" });
        source += ".data\n.align 8\nshared: .space 1024\nlock: .word 0\n.space 60\nticks: .word 0\n.text\n";
        let bodies = self.cores.min(1 + self.below(3) as usize);
        for body in 0..bodies {
            source +=
                &format!(".entry body{body},{body}-\nbody{body}:\nla $s0,shared\ncoreid $t0\n");
            source += &format!("li $s7,{}\nouter{body}:\n", 1 + self.below(12));
            for _ in 0..2 + self.below(10) {
                source += &self.fragment();
            }
            // Each turn moves the word that spin loops watch, so that most of them end.
            source += "lw $t8,ticks\naddiu $t8,$t8,1\nsw $t8,ticks\naddiu $s7,$s7,-1\n";
            source += &self.branch(&format!("bnez $s7,outer{body}"));
            source += self.pick(&[
                "li $v0,10\nsyscall\n",
                "li $v0,10\nsyscall\n",
                "li $v0,17\nsyscall\n",
            ]);
        }
        source +=
            "leaf: addiu $sp,$sp,-4\nsw $ra,0($sp)\nlw $ra,0($sp)\naddiu $sp,$sp,4\njr $ra\nnop\n";
        source += "patched: addiu $t1,$t1,1\njr $ra\nnop\nin_text: .word 0\n";
        source += ".ktext 0x80000180\nmfc0 $k0,$13\nandi $k0,$k0,0x7c\nbeqz $k0,interrupt\nnop
                   mfc0 $k0,$14\naddiu $k0,$k0,4\nmtc0 $k0,$14\neret
                   interrupt: mtc0 $zero,$11\nlui $k0,0xffff\nsw $zero,0x104($k0)\naddiu $k1,$k1,1\neret\n";
        source
    }

    fn label(&mut self) -> String {
        self.labels += 1;
        format!("l{}", self.labels)
    }

    fn register(&mut self) -> &'static str {
        self.pick(&["$t0", "$t1", "$t2", "$t3"])
    }

    fn shared(&mut self) -> String {
        let spread = *[2, 16, 128].choose(&mut self.random).unwrap();
        format!("{}($s0)", 4 * self.below(spread))
    }

    fn branch(&mut self, branch: &str) -> String {
        let slot = match (self.delay_slots, self.below(2)) {
            (false, _) => String::new(),
            (true, 0) => "nop\n".into(),
            (true, _) => self.plain(),
        };
        format!("{branch}\n{slot}")
    }

    /// One machine instruction that does not branch.
    fn plain(&mut self) -> String {
        let (a, b, c) = (self.register(), self.register(), self.register());
        let private = format!("{}($sp)", -8 - 8 * self.below(80) as i32);
        let place = if self.below(6) == 0 { self.shared() } else { private };
        let operation = self.pick(&["addu", "xor", "subu", "sltu", "mul", "movn"]);
        let line = match self.below(16) {
            0..4 => format!("{operation} {a},{b},{c}"),
            4 | 5 => format!("addiu {a},{b},{}", self.below(999)),
            6..9 => format!("{} {a},{place}", self.pick(&["lw", "lw", "lbu", "lh", "lwl"])),
            9..12 => format!("{} {a},{place}", self.pick(&["sw", "sw", "sb", "sh", "swr"])),
            12 => {
                self.pick(&["divu $t0,$t1", "mflo $t2", "madd $t2,$t3", "mfhi $t1", "sync"]).into()
            }
            13 => format!("{} $f2,{place}", self.pick(&["ldc1", "sdc1", "lwc1"])),
            14 => self
                .pick(&[
                    "add.d $f2,$f2,$f4",
                    "mul.s $f4,$f2,$f6",
                    "div.s $f6,$f4,$f2",
                    "mfc1 $t3,$f4",
                ])
                .into(),
            _ => format!("rdhwr {a},{}", self.pick(&["$0", "$30", "$29"])),
        };
        line + "\n"
    }

    fn straight(&mut self, most: u32) -> String {
        (0..=self.below(most)).map(|_| self.plain()).collect()
    }

    fn fragment(&mut self) -> String {
        let (label, a, place) = (self.label(), self.register(), self.shared());
        match self.below(25) {
            24 => self.transaction(&label),
            20 | 21 => self.countdown(&label),
            22 | 23 => self.floating_point(&label),
            0..3 => self.straight(24),
            3..7 => {
                let (turns, body) = (1 + self.below(150), self.straight(10));
                let close = self.pick(&["bnez $s6,", "bgtz $s6,", "bnel $s6,$zero,"]);
                let close = self.branch(&format!("{close}{label}"));
                format!("li $s6,{turns}\n{label}:\n{body}addiu $s6,$s6,-1\n{close}")
            }
            7 => format!(
                "{}{}{label}:\n",
                self.branch(&format!("bltz {a},{label}")),
                self.straight(4)
            ),
            8..11 => self.spin(&label),
            11 => {
                let take = self.pick(&[
                    "li $t4,1\ntas $t4,lock\n",
                    "lw $t4,lock\nbnez $t4,AGAIN\nnop\nli $t4,1\nxchg $t4,lock\n",
                    "ll $t4,lock\nbnez $t4,AGAIN\nnop\nli $t4,1\nsc $t4,lock\nxori $t4,$t4,1\n",
                ]);
                let (take, inside) = (take.replace("AGAIN", &label), self.straight(8));
                format!(
                    ".lock_request lock\n{label}: {take}bnez $t4,{label}\nnop\n.lock_acquired lock\n\
                     {inside}.lock_release lock\nsync\nsw $zero,lock\n"
                )
            }
            12 => format!("{} {a},{place}\n", self.pick(&["faa", "xchg", "ll", "sc", "cas $t0,"])),
            13 => self.branch("jal leaf"),
            14 => {
                let patch = format!("li $t4,{}\nsw $t4,patched\n", 0x2529_0000 + self.below(9));
                let change = if self.below(2) == 0 {
                    patch
                } else {
                    "sw $t0,in_text\nlw $t1,in_text\n".into()
                };
                change + &self.branch("jal patched")
            }
            15 => format!("mfc0 $t4,$9\naddiu $t4,$t4,{}\nmtc0 $t4,$11\n", 3 + self.below(3000)),
            16 => format!("li $t4,{}\nsw $t4,0xffff0100\n", self.below(self.cores as u32)),
            17 => self
                .pick(&[
                    "rdhwr $t0,$2\n",
                    "add $t0,$t0,$t1\n",
                    "lw $t0,0xffff1000\nsw $zero,0xffff1000\n",
                ])
                .into(),
            18 => format!("move $a0,{a}\nli $v0,1\nsyscall\n"),
            _ => self
                .pick(&[
                    "move $a0,$s0\nli $v0,4\nsyscall\n",
                    "move $a0,$s0\nli $a1,6\nli $v0,8\nsyscall\n",
                ])
                .into(),
        }
    }

    /// Anything at all inside a transaction, which is tried a few times.
    fn transaction(&mut self, label: &str) -> String {
        let (body, place) = (self.fragment(), self.shared());
        let end = self.pick(&["tcommit", "tcommit", "tcommit", "tcancel"]);
        format!(
            "li $s4,3\n{label}: addiu $s4,$s4,-1\nbltz $s4,{label}_over\nnop\ntstart $t9\n\
             bnez $t9,{label}\nnop\nsw $t0,{place}\n{body}{end}\n{label}_over:\n"
        )
    }

    /// A delay loop, in each form that the fast engine skips and some that it must not.
    fn countdown(&mut self, label: &str) -> String {
        let turns = 1 + self.below(400);
        let (start, step, test) = match self.below(6) {
            0 => (turns, -1, "bnez $s6,"),
            1 => (turns - 1, -1, "bgtz $s6,"),
            2 => (turns - 1, -1, "bgez $s6,"),
            3 => (5u32.wrapping_sub(turns), 1, "bne $s6,$t5,"),
            4 => (2 * turns, -2, "bnez $s6,"),
            _ => (0x7fff_ffff - turns, 1, "bgtz $s6,"),
        };
        let step = format!(
            "{} $s6,$s6,{step}\n",
            if start > 999 { "addiu" } else { self.pick(&["addi", "addiu"]) }
        );
        let body = match (self.delay_slots, self.below(2)) {
            (true, 0) => format!("{test}{label}\n{step}"),
            _ => format!("{step}{test}{label}\nnop\n"),
        };
        format!("li $t5,5\nli $s6,{}\n{label}: {body}xor $t0,$t0,$s6\n", start as i32)
    }

    /// A loop over an array of doubles, whose ends may straddle lines.
    fn floating_point(&mut self, label: &str) -> String {
        let base = if self.below(3) == 0 {
            self.shared()
        } else {
            format!("-{}($sp)", 900 + 4 * self.below(9))
        };
        let work = self.pick(&[
            "mul.d $f8,$f8,$f10\nadd.d $f8,$f8,$f10",
            "madd.d $f8,$f10,$f8,$f10",
            "div.d $f8,$f10,$f8\nsub.s $f9,$f9,$f10",
            "sqrt.d $f12,$f10\nc.lt.d $f8,$f12\nmovt.d $f8,$f12",
            "add.d $f10,$f10,$f10\ncfc1 $t1,$31",
        ]);
        let (turns, store) = (1 + self.below(40), "sdc1 $f8,-8($t4)");
        let close = match self.delay_slots {
            true => format!("bnez $s6,{label}\n{store}"),
            false => format!("{store}\nbnez $s6,{label}"),
        };
        format!(
            "la $t4,{base}\nli $s6,{turns}\nmtc1 $s6,$f10\ncvt.d.w $f10,$f10\n{label}: ldc1 $f8,($t4)\n\
             addiu $t4,$t4,8\n{work}\naddiu $s6,$s6,-1\n{close}\n"
        )
    }

    /// Waits for `ticks` to move, or for an interrupt, whose timer it starts.
    fn spin(&mut self, label: &str) -> String {
        let inside = self.pick(&[
            "",
            "",
            "addiu $s5,$s5,1\n",
            "jal leaf\nnop\n",
            "mul $t6,$t4,$t4\n",
            "li $t6,3\n1: addiu $t6,$t6,-1\nbnez $t6,1b\nnop\n",
            ".barrier_arrive gate\n",
            "lw $t6,0($s0)\n",
        ]);
        if self.below(4) == 0 {
            // One basic block. A time-out cannot end it, so it may last until the run is cut off.
            let load = self.pick(&["lw", "ll", "lbu"]);
            return format!(
                "{load} $t4,ticks\n{label}: {load} $t5,ticks\nbeq $t5,$t4,{label}\nnop\n"
            );
        }
        let (load, timeout) = (self.pick(&["lw", "lw", "ll"]), 50 + self.below(6000));
        format!(
            "move $t7,$k1\nmfc0 $t4,$9\naddiu $t4,$t4,{timeout}\nmtc0 $t4,$11\nlw $t4,ticks\n\
             {label}: {inside}bne $k1,$t7,{label}_over\nnop\n{load} $t5,ticks\nbeq $t5,$t4,{label}\nnop\n{label}_over:\n"
        )
    }
}
