@echo off
rem Finds a Python for bootstrap.py, which lists the commands. ./run does the same on Linux.
setlocal
set "found="
if defined PYTHON call :try "%PYTHON:"=%"
if not defined found call :try py
if not defined found call :try python
if not defined found call :try "%~dp0.venv\Scripts\python.exe"
if not defined found goto :none
"%found%" "%~dp0bootstrap.py" %*
exit /b %errorlevel%

:try
"%~1" -c "import sys; sys.exit(sys.hexversion < 0x030B0000)" >nul 2>nul
if %errorlevel% equ 0 set "found=%~1"
exit /b

:none
echo renalflow needs Python 3.11 or newer. Install it, or name it: set PYTHON=C:\path\to\python.exe 1>&2
exit /b 1
