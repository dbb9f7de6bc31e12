"""What an audit gathers besides its answers."""

from typing import Dict, List


class Notes:
    def __init__(self) -> None:
        self.findings: List[Dict[str, str]] = []
        self.not_judged: List[str] = []

    def finding(self, kind: str, problem: str, cure: str) -> None:
        found = {"kind": kind, "problem": problem, "cure": cure}
        if found not in self.findings:
            self.findings.append(found)

    def doubt(self, text: str) -> None:
        if text not in self.not_judged:
            self.not_judged.append(text)
