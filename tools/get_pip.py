"""Give one of ansible-test's empty virtual environments the pip that it asks for, starting from Python's own."""

import subprocess
import sys

if __name__ == "__main__":
    subprocess.run([sys.executable, "-m", "ensurepip"], stdout=subprocess.DEVNULL, check=True)
    pinned = [word for word in sys.argv[1:] if "==" in word]
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", *pinned], check=True)
